namespace Mq.Rules;

/// <summary>What the journal knows of one delivery. Immutable, so that the common values are shared.</summary>
internal sealed record Progress
{
    public static Progress Fresh { get; } = new();

    private static Progress FreshMayHaveRun { get; } = new() { MayHaveRun = true };

    private static Progress SucceededAtOnce { get; } = new() { Outcome = Outcome.Succeeded, Attempts = 1 };

    private static Progress FilteredOut { get; } = new() { Outcome = Outcome.Filtered };

    public Outcome Outcome { get; init; }

    /// <summary>Attempts that have ended since acceptance or the last redrive.</summary>
    public int Attempts { get; init; }

    public bool MayHaveRun { get; init; }
    public bool Unfiltered { get; init; }
    public bool Starting { get; init; }

    /// <summary>It was handed back until <see cref="Due"/>.</summary>
    public bool Postponed { get; init; }

    /// <summary>How often the process has ended during a recorded start.</summary>
    public byte Crashes { get; init; }

    /// <summary>The result of a success; otherwise the last error.</summary>
    public string? Text { get; init; }

    /// <summary>When the lease expires, or else when the backoff or postponement ends.</summary>
    public long Due { get; init; }

    /// <summary>The open lease, or zero.</summary>
    public long Lease { get; init; }

    public long LeasedAt { get; init; }

    public bool Ended => Outcome != Outcome.None;

    public Progress After(DeliveryRecord record) =>
        record switch
        {
            DeliverySucceeded { Attempt: 1, Result: null } => SucceededAtOnce,
            DeliverySucceeded r => new()
            {
                Outcome = Outcome.Succeeded,
                Attempts = r.Attempt,
                Text = r.Result,
            },
            AttemptFailed r => new()
            {
                Outcome = r.RetryAt is null ? Outcome.Failed : Outcome.None,
                Attempts = r.Attempt,
                Text = r.Error,
                Due = r.RetryAt ?? 0,
                MayHaveRun = MayHaveRun || r.MayHaveRun,
                Unfiltered = Unfiltered,
            },
            DeliveryLeased r => this with { Lease = r.Lease, LeasedAt = r.Time, Due = r.Expires, Postponed = false },
            DeliveryPostponed r => new()
            {
                Attempts = Attempts,
                Text = Text,
                MayHaveRun = MayHaveRun,
                Due = r.Until,
                Postponed = true,
            },
            DeliveryRetried => this with { Due = 0, Postponed = false },
            DeliveryFailed r => new()
            {
                Outcome = Outcome.Failed,
                Attempts = Attempts,
                Text = r.Error,
                MayHaveRun = MayHaveRun || r.MayHaveRun,
                Unfiltered = Unfiltered,
            },
            LeaseRenewed r => this with { Due = r.Expires },
            DeliveryClosed { Outcome: Outcome.Filtered } => FilteredOut,
            DeliveryClosed r => new()
            {
                Outcome = r.Outcome,
                Attempts = Attempts,
                Text = Text,
                MayHaveRun = MayHaveRun,
                Unfiltered = Unfiltered,
            },
            DeliveryRedriven => new() { MayHaveRun = MayHaveRun, Unfiltered = Unfiltered },
            DeliveryMarked { Mark: Mark.Unfiltered or Mark.Matched } r => this with
            {
                Unfiltered = r.Mark == Mark.Unfiltered,
            },
            DeliveryMarked { Mark: Mark.Starting } => this with { Starting = true },
            DeliveryMarked { Mark: Mark.Interrupted } => this with { Starting = false, MayHaveRun = true },
            _ => throw new ArgumentOutOfRangeException(nameof(record)),
        };

    /// <summary>After an unclean stop at which it could have been running.</summary>
    public Progress AfterUncleanStop(bool blame) =>
        this switch
        {
            { Starting: true } => this with
            {
                Starting = false,
                MayHaveRun = true,
                Crashes = (byte)(Crashes + (blame ? 1 : 0)),
            },
            { MayHaveRun: true } => this,
            _ => ReferenceEquals(this, Fresh) ? FreshMayHaveRun : this with { MayHaveRun = true },
        };
}
