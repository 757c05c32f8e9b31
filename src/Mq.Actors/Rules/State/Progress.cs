namespace Mq.Rules;

/// <summary>What the journal knows of one delivery. It is immutable, so that the common values are shared.</summary>
internal sealed record Progress
{
    public static Progress Fresh { get; } = new();

    private static Progress FreshMayHaveRun { get; } = new() { MayHaveRun = true };

    private static Progress SucceededAtOnce { get; } = new() { Outcome = Outcome.Succeeded, Attempts = 1 };

    private static Progress FilteredOut { get; } = new() { Outcome = Outcome.Filtered };

    public Outcome Outcome { get; init; }

    /// <summary>Attempts that have ended since acceptance or the last redrive.</summary>
    public int Attempts { get; init; }

    /// <summary>
    /// It may have run without its outcome being recorded, so its next attempt is marked as redelivered.
    /// </summary>
    public bool MayHaveRun { get; init; }

    /// <summary>Its consumer's filter could not be run yet, or threw.</summary>
    public bool Unfiltered { get; init; }

    /// <summary>The start of its present attempt is on record.</summary>
    public bool Starting { get; init; }

    /// <summary>It was handed back until <see cref="Due"/>.</summary>
    public bool Postponed { get; init; }

    /// <summary>Its consumer's delay lasts until <see cref="Due"/>.</summary>
    public bool Delayed { get; init; }

    /// <summary>The signal that it has been given.</summary>
    public Signal? Signal { get; init; }

    /// <summary>When its wait for a signal times out, or zero if that wait has not begun.</summary>
    public long SignalDeadline { get; init; }

    /// <summary>How often the process has ended during a recorded start.</summary>
    public byte Crashes { get; init; }

    /// <summary>The result of a success; otherwise the last error.</summary>
    public string? Text { get; init; }

    /// <summary>When the lease expires, or else when the delay, backoff or postponement ends.</summary>
    public long Due { get; init; }

    /// <summary>The number of the open lease, or zero.</summary>
    public long Lease { get; init; }

    public long LeasedAt { get; init; }

    public bool Ended => Outcome != Outcome.None;

    public bool IsLeased => Lease != 0;

    public string? Result => Outcome == Outcome.Succeeded ? Text : null;

    // Applying a signal counts as an attempt.
    private Signal? UnappliedSignal => Attempts == 0 ? Signal : null;

    /// <summary>The progress once that record applies.</summary>
    public Progress After(DeliveryRecord record) =>
        record switch
        {
            DeliverySucceeded { Attempt: 1, Result: null } when Signal is null => SucceededAtOnce,
            DeliverySucceeded success => new()
            {
                Outcome = Outcome.Succeeded,
                Attempts = success.Attempt,
                Text = success.Result,
                Signal = Signal,
            },
            AttemptFailed failure => new()
            {
                Outcome = failure.RetryAt is null ? Outcome.Failed : Outcome.None,
                Attempts = failure.Attempt,
                Text = failure.Error,
                Due = failure.RetryAt ?? 0,
                MayHaveRun = MayHaveRun || failure.MayHaveRun,
                Unfiltered = Unfiltered,
                Signal = Signal,
            },
            DeliveryLeased lease => this with
            {
                Lease = lease.Lease,
                LeasedAt = lease.Time,
                Due = lease.Expires,
                Postponed = false,
                Delayed = false,
            },
            DeliveryPostponed postponed => new()
            {
                Attempts = Attempts,
                Text = Text,
                MayHaveRun = MayHaveRun,
                Due = postponed.Until,
                Postponed = true,
            },
            DeliveryDelayed delayed => this with { Due = delayed.Until, Delayed = true },
            SignalAwaited awaited => this with { SignalDeadline = awaited.Deadline },
            DeliverySignalled signalled => this with { Signal = signalled.Signal },
            DeliveryRetried => this with { Due = 0, Postponed = false },
            DeliveryFailed failure => new()
            {
                Outcome = Outcome.Failed,
                Attempts = Attempts,
                Text = failure.Error,
                MayHaveRun = MayHaveRun || failure.MayHaveRun,
                Unfiltered = Unfiltered,
                Signal = Signal,
            },
            LeaseRenewed renewal => this with { Due = renewal.Expires },
            DeliveryClosed { Outcome: Outcome.Filtered } => FilteredOut,
            DeliveryClosed closed => new()
            {
                Outcome = closed.Outcome,
                Attempts = Attempts,
                Text = Text,
                MayHaveRun = MayHaveRun,
                Unfiltered = Unfiltered,
                Signal = Signal,
            },
            DeliveryRedriven => new()
            {
                MayHaveRun = MayHaveRun,
                Unfiltered = Unfiltered,
                // A rejection that has been applied is what failed. A signal that never had its turn still counts.
                Signal = UnappliedSignal,
            },
            DeliveryMarked { Mark: Mark.Unfiltered } => this with { Unfiltered = true },
            DeliveryMarked { Mark: Mark.Matched } => this with { Unfiltered = false },
            DeliveryMarked { Mark: Mark.Starting } => this with { Starting = true },
            DeliveryMarked { Mark: Mark.Interrupted } => this with { Starting = false, MayHaveRun = true },
            _ => throw new ArgumentOutOfRangeException(nameof(record)),
        };

    /// <summary>The progress after an unclean stop at which it could have been running.</summary>
    public Progress AfterUncleanStop(bool processEnded)
    {
        if (Starting)
        {
            var crashes = processEnded ? Crashes + 1 : Crashes;
            return this with { Starting = false, MayHaveRun = true, Crashes = (byte)crashes };
        }
        if (MayHaveRun)
            return this;
        return ReferenceEquals(this, Fresh) ? FreshMayHaveRun : this with { MayHaveRun = true };
    }
}
