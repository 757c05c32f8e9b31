namespace Mq.Rules;

/// <summary>What the journal knows of one consumer.</summary>
internal sealed class StoredConsumer(ConsumerSpec spec, long? pausedFrom = null, ConsumerTotals totals = default)
{
    private ConsumerTotals _totals = totals;

    public ConsumerSpec Spec { get; set; } = spec;

    /// <summary>The number of the first message accepted since the pause began, or null if it is not paused.</summary>
    public long? PausedFrom { get; set; } = pausedFrom;

    public ConsumerTotals Totals => _totals;

    public BreakerState Breaker { get; set; }

    public StoredConsumer Copy() => new(Spec, PausedFrom, _totals) { Breaker = Breaker };

    /// <summary>Adds the totals, the pause and the breaker of the same consumer under its former name.</summary>
    public void Absorb(StoredConsumer former)
    {
        PausedFrom ??= former.PausedFrom;
        if (!Breaker.IsOpen && former.Breaker.IsOpen)
            Breaker = former.Breaker;
        _totals.Succeeded += former.Totals.Succeeded;
        _totals.Skipped += former.Totals.Skipped;
        _totals.Failed += former.Totals.Failed;
        _totals.Blocked += former.Totals.Blocked;
        _totals.Retries += former.Totals.Retries;
    }

    /// <summary>Adds what a record says of a delivery to the totals.</summary>
    public void Count(DeliveryRecord record)
    {
        switch (record)
        {
            case DeliverySucceeded:
                _totals.Succeeded++;
                break;
            case AttemptFailed { RetryAt: null } or DeliveryFailed:
                _totals.Failed++;
                break;
            case AttemptFailed:
                _totals.Retries++;
                break;
            case DeliveryClosed { Outcome: Outcome.Filtered or Outcome.NotTriggered }:
                _totals.Skipped++;
                break;
            case DeliveryClosed { Outcome: Outcome.Blocked }:
                _totals.Blocked++;
                break;
        }
    }
}
