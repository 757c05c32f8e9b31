namespace Mq.Rules;

/// <summary>
/// Each consumer's circuit breaker. Failures in a row open it; then one probe at a time starts, at growing pauses,
/// until one succeeds. The other deliveries stay ready meanwhile, and use no attempt.
/// </summary>
internal sealed class Breakers(Books books)
{
    /// <summary>Whether the consumer is open or held. It only reads, so it is safe for a status.</summary>
    public static bool Restrains(LiveConsumer lane, long now) =>
        lane.Stored.Breaker.IsOpen || lane.Stored.Breaker.HeldUntil > now;

    /// <summary>The ready delivery that starts next.</summary>
    public static StoredDelivery? NextOf(LiveConsumer lane) =>
        lane.Stored.Breaker.IsOpen ? lane.Ready.PeekLeastAttempted() : lane.Ready.Peek();

    public static void Started(LiveConsumer lane, StoredDelivery delivery)
    {
        if (lane.Stored.Breaker.IsOpen)
            lane.Probe = delivery;
    }

    /// <summary>Whether a delivery may start now. If it must wait for a time, the lane is woken then.</summary>
    public bool Allows(LiveConsumer lane)
    {
        var state = lane.Stored.Breaker;
        if (state.NotBefore > books.Now)
        {
            books.WakeAt(lane, state.NotBefore);
            return false;
        }
        return !state.IsOpen || lane.Probe is not { Stage: Stage.Offered or Stage.Leased };
    }

    public void Succeeded(LiveConsumer lane)
    {
        if (lane.Stored.Breaker.IsOpen)
            Change(lane, BreakerChange.Closed, new BreakerState(0, 0, lane.Stored.Breaker.HeldUntil));
    }

    /// <summary>Whether a failure only repeats the request for a pause that is being kept. Its attempt was under way before that began.</summary>
    public bool RepeatsHold(LiveConsumer lane, Failure failure) =>
        failure.AskedPause is not null && lane.Stored.Breaker.HeldUntil > books.Now;

    /// <summary>For a failure that the lane's streak has counted already.</summary>
    public void Failed(LiveConsumer lane, StoredDelivery delivery, Failure failure)
    {
        if (lane.Spec.Breaker is not { } policy || !policy.Counts(failure))
            return;
        var state = lane.Stored.Breaker;
        if (state.IsOpen && lane.Probe == delivery)
        {
            Open(lane, Math.Min(2 * state.Pause, policy.MaxPause));
        }
        else if (!state.IsOpen && lane.Failures.Length >= policy.Failures)
        {
            Open(lane, policy.FirstPause);
            books.Warn(
                $"The breaker of consumer '{lane.Spec.Name}' has opened. Its deliveries wait until a probe succeeds."
            );
        }
        if (failure.AskedPause is { } duration && Hold(lane, duration) && books.Queue.Partitions > 1)
            books.Output.Open.Holds.Add(new Hold(lane.Spec.Name, duration, books.Queue.Partition));
    }

    /// <summary>Starts nothing for so long. Returns false if that changes nothing.</summary>
    public bool Hold(LiveConsumer lane, long duration)
    {
        var state = lane.Stored.Breaker;
        var until = books.Now + duration;
        if (lane.Spec.Breaker is null || books.Queue.SkipBackoff || until <= Math.Max(state.HeldUntil, books.Now))
            return false;
        Change(lane, BreakerChange.Held, state with { HeldUntil = until });
        return true;
    }

    /// <summary>Lets the next delivery, or the next probe, start now.</summary>
    public void EndPause(LiveConsumer lane)
    {
        var state = lane.Stored.Breaker;
        if (state.NotBefore > books.Now)
            Change(
                lane,
                BreakerChange.Shortened,
                state with
                {
                    NextProbe = Math.Min(state.NextProbe, books.Now),
                    HeldUntil = 0,
                }
            );
    }

    /// <summary>Applies a declaration that has switched the breaker off, or shortened its pause.</summary>
    public void Redeclared(LiveConsumer lane)
    {
        var state = lane.Stored.Breaker;
        if (lane.Spec.Breaker is not { } policy)
        {
            if (Restrains(lane, books.Now))
                Change(lane, BreakerChange.Closed, default);
        }
        else if (state.Pause > policy.MaxPause)
        {
            var nextProbe = Math.Min(state.NextProbe, books.Now + policy.MaxPause);
            Change(lane, BreakerChange.Shortened, state with { Pause = policy.MaxPause, NextProbe = nextProbe });
        }
    }

    private void Open(LiveConsumer lane, long pause)
    {
        var nextProbe = books.Now + (books.Queue.SkipBackoff ? 0 : pause);
        Change(lane, BreakerChange.Opened, lane.Stored.Breaker with { Pause = pause, NextProbe = nextProbe });
    }

    private void Change(LiveConsumer lane, BreakerChange change, BreakerState state)
    {
        books.Record(new BreakerChanged(books.Now, lane.Spec.Name, change, state));
        if (!state.IsOpen)
            lane.Probe = null;
        // Even with nothing to start then, so that the metrics see the time pass.
        if (state.NotBefore > books.Now)
            books.WakeAt(lane, state.NotBefore);
        books.Lanes.Wake(lane);
    }
}
