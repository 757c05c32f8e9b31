using Mq.Rules;

namespace Mq.Tests.Simulation;

/// <summary>The model's part for times, step delays, signals and expiry.</summary>
internal sealed class ModelWaits(Model model)
{
    // Records reach the model later than they are made, so it allows any setting that the system clock has had.
    private TimeSpan _mostAhead;
    private TimeSpan _mostBehind;

    public static bool Expires(ModelDelivery delivery) => delivery.RunOn == RunOn.Success || delivery.After.Count == 0;

    public void ClockWasSet(long skew)
    {
        _mostAhead = Micros.ToDuration(Math.Max(Micros.Of(_mostAhead), skew));
        _mostBehind = Micros.ToDuration(Math.Min(Micros.Of(_mostBehind), skew));
    }

    /// <summary>Returns false if the entry is not about waiting.</summary>
    public bool TryCommit(ModelMessage message, ModelDelivery? delivery, AuditEntry entry)
    {
        if (entry.Event == "expired")
            Expire(message, entry.Time);
        else if (delivery is null)
            return false;
        else if (entry.Event == "delayed")
            Delay(message, delivery, entry);
        else if (entry.Event == "awaiting-signal")
            Await(message, delivery, entry);
        else if (entry.Event == "signalled")
            Store(message, delivery, entry);
        else if (entry.Error == Expiries.Error)
            FailAsExpired(message, delivery);
        else if (entry.Error == Signals.TimeoutError)
            TimeOut(delivery, entry.Time);
        else if (IsOutcomeOfSignal(delivery, entry))
            Apply(message, delivery, entry);
        else
            return false;
        return true;
    }

    /// <summary>A firm start was decided when it was offered, which may have been before the expiry.</summary>
    public void CheckStart(ModelMessage message, ModelDelivery delivery, DateTimeOffset now, bool firm)
    {
        CheckIsDue(message, delivery, now);
        var hasExpired = message.Expired || now >= ExpiryOf(message, _mostBehind);
        Assert.False(hasExpired && Expires(delivery) && !firm, "started after its message expired");
        Assert.False(IsRejectedAtFormerSignalConsumer(delivery), "started though it was rejected");
    }

    /// <summary>Once all is committed, nothing waits past its time.</summary>
    public void CheckIdle(QueueRules rules, Handlers handlers, DateTimeOffset now)
    {
        foreach (var (id, message) in model.Messages.Where(one => one.Value.State == "pending"))
        {
            var isOverdue = message.Deliveries.Count > 0 && now >= ExpiryOf(message, _mostBehind);
            Assert.False(isOverdue && !message.Expired, "it should have expired");
            foreach (var delivery in message.Deliveries.Values.Where(message.HasReached))
            {
                var runs =
                    delivery.Leased
                    || handlers.Held.Any(held => held.MessageId == id && held.ConsumerName == delivery.Consumer);
                Assert.False(message.Expired && Expires(delivery) && !runs, "an expired delivery still waits");
                if (rules.Consumers.Find(delivery.Consumer) is { IsPresent: true, Spec.Signal: true } && !runs)
                    CheckIdleAtSignalConsumer(message, delivery, now);
            }
        }
    }

    private static DateTimeOffset? ExpiryOf(ModelMessage message, TimeSpan skew)
    {
        if (message.Redriven)
            return null;
        return message.Accepted + message.Content.ExpiresAfter ?? message.Content.ExpiresAt - skew;
    }

    private static DateTimeOffset DueTimeOf(ModelMessage message, TimeSpan skew) =>
        new[] { message.Accepted + message.Content.Delay, message.Content.At - skew ?? default }.Max();

    private static DateTimeOffset EndOfDependencies(ModelMessage message, ModelDelivery delivery) =>
        message.Ancestors(delivery).Select(ancestor => ancestor.EndedAt).Append(message.Accepted).Max();

    private static bool IsOutcomeOfSignal(ModelDelivery delivery, AuditEntry entry) =>
        (entry.Result ?? entry.Error)?.StartsWith(Signallers.Prefix, StringComparison.Ordinal) == true
        && delivery.End is null;

    private static void FailAsExpired(ModelMessage message, ModelDelivery delivery)
    {
        Assert.True(message.Expired && message.HasReached(delivery), "failed as expired, but had not");
        Assert.True(Expires(delivery), "a consumer that runs on failure was stopped by the expiry");
        Assert.False(delivery.Leased, "an expiry ended a lease");
        delivery.End = "failed";
    }

    private static void TimeOut(ModelDelivery delivery, DateTimeOffset now)
    {
        Assert.True(now >= delivery.SignalDeadline, "timed out early");
        Assert.True(delivery is { Signal: null, End: null }, "timed out though it had a signal");
        delivery.End = "failed";
    }

    private static void Store(ModelMessage message, ModelDelivery delivery, AuditEntry entry)
    {
        Assert.Equal(("pending", null), (message.State, delivery.End));
        Assert.True(delivery.Signal is null, "took a second signal");
        Assert.False(message.Expired && Expires(delivery), "took a signal after it had expired");
        delivery.Signal = new Signal
        {
            Result = entry.Result,
            Error = entry.Error,
            By = entry.By,
        };
        message.Started = true;
    }

    private bool IsRejectedAtFormerSignalConsumer(ModelDelivery delivery) =>
        delivery.Signal?.Error is not null && !model.Registered[delivery.Consumer].Spec.Signal;

    private TimeSpan DelayAt(ModelDelivery delivery) =>
        Micros.ToDuration(model.Registered[delivery.Consumer].Spec.Delay);

    private void Expire(ModelMessage message, DateTimeOffset now)
    {
        Assert.Equal(("pending", false), (message.State, message.Expired));
        Assert.True(now >= ExpiryOf(message, _mostAhead), "expired early, or after a redrive");
        message.Expired = true;
    }

    private void Delay(ModelMessage message, ModelDelivery delivery, AuditEntry entry)
    {
        Assert.Equal("runs", Model.Expected(message, delivery));
        Assert.Equal((null, 0), (delivery.End, delivery.Failures));
        var ended = EndOfDependencies(message, delivery);
        var earliest = new[] { ended, DueTimeOf(message, _mostAhead) }.Max();
        var latest = new[] { ended, DueTimeOf(message, _mostBehind) }.Max();
        if (message.WasRearranged)
            latest = entry.Time;
        Assert.InRange(entry.Until!.Value - DelayAt(delivery), earliest, latest);
        delivery.DelayedUntil = entry.Until;
    }

    private void Await(ModelMessage message, ModelDelivery delivery, AuditEntry entry)
    {
        Assert.Equal("runs", Model.Expected(message, delivery));
        Assert.True(delivery is { End: null, SignalDeadline: null }, "began to wait twice");
        CheckIsDue(message, delivery, entry.Time);
        var timeout = model.Registered[delivery.Consumer].Spec.Timeout;
        Assert.Equal(timeout == Micros.Never ? null : entry.Time.AddMicroseconds(timeout), entry.Until);
        delivery.SignalDeadline = entry.Until ?? DateTimeOffset.MaxValue;
        delivery.HasBegun = true;
    }

    private void Apply(ModelMessage message, ModelDelivery delivery, AuditEntry entry)
    {
        Assert.Equal("runs", Model.Expected(message, delivery));
        Assert.Equal((delivery.Signal?.Result, delivery.Signal?.Error), (entry.Result, entry.Error));
        Assert.Null(entry.RetryAt);
        if (!IsRejectedAtFormerSignalConsumer(delivery))
        {
            Assert.False(model.Registered[delivery.Consumer].Paused, "a paused consumer applied a signal");
            CheckStart(message, delivery, entry.Time, firm: false);
        }
        delivery.End = entry.Event;
        delivery.Result = entry.Result;
        delivery.Failures++;
    }

    private void CheckIsDue(ModelMessage message, ModelDelivery delivery, DateTimeOffset now)
    {
        Assert.False(now < DueTimeOf(message, _mostAhead), "started before its message's time");
        Assert.False(now < delivery.DelayedUntil, "started during its delay");
        var hasDelayAhead = delivery is { DelayedUntil: null, HasBegun: false, Failures: 0 };
        Assert.False(
            hasDelayAhead && now < EndOfDependencies(message, delivery) + DelayAt(delivery),
            "started without its delay"
        );
    }

    private void CheckIdleAtSignalConsumer(ModelMessage message, ModelDelivery delivery, DateTimeOffset now)
    {
        if (now < DueTimeOf(message, _mostBehind) || now < delivery.DelayedUntil || now < delivery.RetryAt)
            return;
        if (delivery.Signal is null)
            Assert.True(now < delivery.SignalDeadline, "it does not wait for its signal, or should have timed out");
        else
            Assert.True(model.Registered[delivery.Consumer].Paused, "its signal was not applied");
    }
}
