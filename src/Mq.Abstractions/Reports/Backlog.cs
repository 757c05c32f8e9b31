using static System.FormattableString;

namespace Mq;

/// <summary>
/// The deliveries that wait for one consumer, and not for its dependencies, a time or a signal: those that are ready,
/// in a backoff, or behind an earlier message with the same key.
/// </summary>
/// <param name="Consumer">The consumer's name.</param>
/// <param name="Deliveries">How many there are.</param>
/// <param name="Cause">The likeliest reason, as a sentence.</param>
public sealed record Backlog(string Consumer, int Deliveries, string Cause)
{
    internal static Backlog Of(ConsumerStatus consumer) =>
        new(consumer.Name, consumer.Ready + consumer.Retrying + consumer.HeldBack, CauseOf(consumer));

    private static string CauseOf(ConsumerStatus consumer)
    {
        if (consumer.Absent)
            return "It is absent from the configuration.";
        if (consumer.Paused)
            return "It is paused.";
        if (consumer.BreakerOpen)
            return "Its breaker is open: what it calls is down or overloaded.";
        if (consumer.Retrying > consumer.Ready)
            return Invariant($"Its attempts fail, and {consumer.Retrying} will be retried.");
        if (consumer.Running >= consumer.Concurrency)
            return Invariant($"It runs at its full concurrency of {consumer.Concurrency}.");
        if (consumer.HeldByGroup > consumer.Ready / 2)
            return Invariant($"Their groups are at its group-concurrency of {consumer.GroupConcurrency}.");
        if (consumer.Pull && consumer.WaitingWorkers == 0)
            return consumer.Running > 0 ? "Its workers are all busy." : "No worker is taking them.";
        return "Its rate limit, their order or its speed holds them back.";
    }
}
