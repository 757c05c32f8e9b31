namespace Mq.Rules;

/// <summary>Each consumer's rate limit. Starts are evenly spaced, and an idle time earns no burst.</summary>
internal sealed class RateLimiter(QueueSpec queue, LiveConsumers consumers, RulesClock clock)
{
    // Timers and commits take about this long. Without making up for it, a high rate would never be reached.
    private const long ToleratedLateness = 10 * Micros.Millisecond;

    /// <summary>Worked out from the present rate, so that a changed one applies at once.</summary>
    public long NextStart(LiveConsumer consumer)
    {
        if (consumer.LastStart == 0)
            return 0;
        return consumer.LastStart + (consumer.Spec.Interval * queue.Partitions);
    }

    /// <summary>Whether a delivery may start now. If not, the consumer is woken when one may.</summary>
    public bool AllowsStart(LiveConsumer consumer)
    {
        var next = NextStart(consumer);
        if (next <= clock.Now)
            return true;
        consumers.WakeAt(consumer, next);
        return false;
    }

    public void OnStarted(LiveConsumer consumer)
    {
        if (consumer.Spec.Interval == 0)
            return;
        var due = NextStart(consumer);
        consumer.LastStart = clock.Now - due <= ToleratedLateness ? due : clock.Now;
    }
}
