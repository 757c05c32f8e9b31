using System.Collections.ObjectModel;

namespace Mq.Rules;

/// <summary>Where the scheduler has a delivery.</summary>
internal enum Stage : byte
{
    /// <summary>It has ended, or its message is dead.</summary>
    None,

    /// <summary>Its dependencies have not all ended.</summary>
    Waiting,

    /// <summary>
    /// Its dependencies have ended. It waits for its key, its absent consumer or a suspect's permit.
    /// </summary>
    Parked,

    /// <summary>Its dependencies have ended. It waits for a delay or a postponement to end.</summary>
    Delayed,

    /// <summary>It waits for nothing but its signal.</summary>
    AwaitingSignal,

    /// <summary>An attempt has failed, and it waits for the next.</summary>
    Retrying,

    /// <summary>It starts when its consumer is free.</summary>
    Ready,

    /// <summary>Its consumer's actor has an attempt at it.</summary>
    Offered,

    /// <summary>A worker has it.</summary>
    Leased,
}

/// <summary>
/// One message at one consumer. Only <see cref="Progress"/> is stored; the scheduler derives the rest after a restart.
/// It is a handle to a cell of its message, so that a large backlog has no object for each delivery.
/// </summary>
internal readonly record struct StoredDelivery(StoredMessage Message, int Index)
{
    public const int HighestPriority = 9;

    private const int NumberBits = 56;

    public Progress Progress
    {
        get => Cell.Progress;
        set => Cell.Progress = value;
    }

    public Stage Stage
    {
        get => Cell.Stage;
        set => Cell.Stage = value;
    }

    /// <summary>What its dependents see of it.</summary>
    public BranchState Branch
    {
        get => Cell.Branch;
        set => Cell.Branch = value;
    }

    /// <summary>When it became ready for its present attempt. The recall of an offer does not change that.</summary>
    public long? ReadySince
    {
        get => Message.Accepted + Cell.ReadyAfter;
        set => Cell.ReadyAfter = value - Message.Accepted;
    }

    /// <summary>The attempt that is with the consumer's actor. It can outlast its own outcome.</summary>
    public Attempt? Attempt
    {
        get => Cell.Attempt;
        set => Cell.Attempt = value;
    }

    /// <summary>For the end of its delay, backoff, postponement, lease or wait for a signal.</summary>
    public ScheduledTimer? Timer
    {
        get => Cell.Timer;
        set => Cell.Timer = value;
    }

    /// <summary>Its place among its consumer's deliveries of the same key.</summary>
    public LinkedListNode<StoredDelivery>? KeyQueueNode
    {
        get => Cell.KeyQueueNode;
        set => Cell.KeyQueueNode = value;
    }

    public Step Step => Message.Plan.Steps[Index];
    public string Consumer => Step.Consumer;

    public bool IsRunning => Stage == Stage.Leased || (Stage == Stage.Offered && Attempt!.IsRunning);

    /// <summary>It has not ended, and is neither ready nor running.</summary>
    public bool IsIdle => Stage is not (Stage.None or Stage.Ready or Stage.Offered or Stage.Leased);

    /// <summary>
    /// An expiry stops it. A consumer that runs on failure is there to act on the expiry, and so goes on.
    /// </summary>
    public bool CanExpire => Step.RunOn == RunOn.Success || Step.After.Length == 0;

    /// <summary>Its message has expired, and that stops it.</summary>
    public bool HasExpired => Message.Expiry == ExpiryState.Passed && CanExpire;

    /// <summary>The lower starts first: by priority, then by acceptance.</summary>
    public long Rank => ((long)(HighestPriority - Message.Content.Priority) << NumberBits) | Message.Id.Number;

    private ref DeliveryCell Cell => ref Message.Cells[Index];

    /// <summary>The worst state among its direct dependencies.</summary>
    public BranchState StateOfDependencies()
    {
        var worst = BranchState.Succeeded;
        foreach (var dependency in Step.After)
        {
            var branch = Message.Deliveries[dependency].Branch;
            if (branch > worst)
                worst = branch;
        }
        return worst;
    }

    /// <summary>Whether it depends on another delivery of its message, directly or not.</summary>
    public bool ComesAfter(StoredDelivery other) => Message.Plan.Ancestors[Index].Contains(other.Index);

    /// <summary>Whether a consumer that comes after this one may yet run, now or after a redrive.</summary>
    public bool HasLiveDependent()
    {
        foreach (var other in Message.Deliveries)
        {
            var mayRun = other.Progress.Outcome is Outcome.None or Outcome.Failed or Outcome.Blocked;
            if (mayRun && other.ComesAfter(this))
                return true;
        }
        return false;
    }

    public IReadOnlyDictionary<string, string> ResultsOfDependencies()
    {
        Dictionary<string, string>? results = null;
        foreach (var ancestor in Message.Plan.Ancestors[Index])
        {
            var dependency = Message.Deliveries[ancestor];
            if (dependency.Progress.Result is not { } result)
                continue;
            results ??= [];
            results.Add(dependency.Consumer, result);
        }
        if (results is null)
            return ReadOnlyDictionary<string, string>.Empty;
        return results;
    }
}
