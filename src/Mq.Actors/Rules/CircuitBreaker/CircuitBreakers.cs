namespace Mq.Rules;

/// <summary>
/// Each consumer's circuit breaker. Failures in a row open it. Then one probe at a time starts, at growing pauses,
/// until one succeeds. The other deliveries stay ready meanwhile, and use no attempt. A hold is a pause that the
/// receiver asked for with Retry-After; it applies whether or not the breaker is open.
/// </summary>
internal sealed class CircuitBreakers(
    QueueSpec queue,
    LiveConsumers consumers,
    Recorder recorder,
    PendingCommits commits,
    RulesClock clock
)
{
    /// <summary>The ready delivery that starts next. A probe is the one with the fewest attempts.</summary>
    public static StoredDelivery? NextToStart(LiveConsumer consumer) =>
        consumer.Breaker.IsOpen ? consumer.Ready.PeekLeastAttempted() : consumer.Ready.Peek();

    public static void OnStarted(LiveConsumer consumer, StoredDelivery delivery)
    {
        if (consumer.Breaker.IsOpen)
            consumer.Probe = delivery;
    }

    /// <summary>Whether a delivery may start now. If it must wait for a time, the consumer is woken then.</summary>
    public bool AllowsStart(LiveConsumer consumer)
    {
        var breaker = consumer.Breaker;
        if (breaker.NotBefore > clock.Now)
        {
            consumers.WakeAt(consumer, breaker.NotBefore);
            return false;
        }
        if (!breaker.IsOpen)
            return true;
        var probeIsRunning = consumer.Probe?.Stage is Stage.Offered or Stage.Leased;
        return !probeIsRunning;
    }

    public void OnSucceeded(LiveConsumer consumer)
    {
        if (consumer.Breaker.IsOpen)
            Change(consumer, BreakerChange.Closed, consumer.Breaker with { Pause = 0, NextProbe = 0 });
    }

    /// <summary>
    /// Whether a failure only repeats the request for the present hold, since its attempt began before that.
    /// </summary>
    public bool RepeatsHold(LiveConsumer consumer, Failure failure) =>
        failure.RequestedHold is not null && consumer.Breaker.HeldUntil > clock.Now;

    /// <summary>For a failure that the consumer's streak has counted already.</summary>
    public void OnFailed(LiveConsumer consumer, StoredDelivery delivery, Failure failure)
    {
        var policy = consumer.Spec.Breaker;
        if (policy is null || !policy.Counts(failure))
            return;
        var breaker = consumer.Breaker;
        if (breaker.IsOpen && consumer.Probe == delivery)
        {
            Open(consumer, Math.Min(2 * breaker.Pause, policy.MaxPause));
        }
        else if (!breaker.IsOpen && consumer.Failures.Length >= policy.Failures)
        {
            Open(consumer, policy.FirstPause);
            recorder.Warn(
                $"The breaker of consumer '{consumer.Name}' has opened. Its deliveries wait until a probe succeeds."
            );
        }

        if (failure.RequestedHold is not { } duration)
            return;
        var isNewHold = TryHold(consumer, duration);
        if (isNewHold && queue.Partitions > 1)
            commits.Current.Holds.Add(new Hold(consumer.Name, duration, queue.Partition));
    }

    /// <summary>Starts nothing for so long. Returns false if that changes nothing.</summary>
    public bool TryHold(LiveConsumer consumer, long duration)
    {
        if (consumer.Spec.Breaker is null || queue.SkipBackoff)
            return false;
        var until = clock.Now + duration;
        if (until <= Math.Max(consumer.Breaker.HeldUntil, clock.Now))
            return false;
        Change(consumer, BreakerChange.Held, consumer.Breaker with { HeldUntil = until });
        return true;
    }

    /// <summary>Lets the next delivery, or the next probe, start now.</summary>
    public void EndPause(LiveConsumer consumer)
    {
        var breaker = consumer.Breaker;
        if (breaker.NotBefore <= clock.Now)
            return;
        var nextProbe = Math.Min(breaker.NextProbe, clock.Now);
        Change(consumer, BreakerChange.Shortened, breaker with { NextProbe = nextProbe, HeldUntil = 0 });
    }

    /// <summary>Applies a declaration that has switched the breaker off, or shortened its pause.</summary>
    public void OnDeclared(LiveConsumer consumer)
    {
        var breaker = consumer.Breaker;
        var policy = consumer.Spec.Breaker;
        if (policy is null)
        {
            if (breaker.IsOpenOrHeld(clock.Now))
                Change(consumer, BreakerChange.Closed, default);
        }
        else if (breaker.Pause > policy.MaxPause)
        {
            var nextProbe = Math.Min(breaker.NextProbe, clock.Now + policy.MaxPause);
            Change(consumer, BreakerChange.Shortened, breaker with { Pause = policy.MaxPause, NextProbe = nextProbe });
        }
    }

    private void Open(LiveConsumer consumer, long pause)
    {
        var nextProbe = queue.SkipBackoff ? clock.Now : clock.Now + pause;
        Change(consumer, BreakerChange.Opened, consumer.Breaker with { Pause = pause, NextProbe = nextProbe });
    }

    private void Change(LiveConsumer consumer, BreakerChange change, BreakerState breaker)
    {
        recorder.Record(new BreakerChanged(clock.Now, consumer.Name, change, breaker));
        if (!breaker.IsOpen)
            consumer.Probe = null;
        // Even with nothing to start then, so that the metrics see the time pass.
        if (breaker.NotBefore > clock.Now)
            consumers.WakeAt(consumer, breaker.NotBefore);
        consumers.Wake(consumer);
    }
}
