using System.Collections.ObjectModel;

namespace Mq.Rules;

/// <summary>Where the scheduler holds a delivery.</summary>
internal enum Stage : byte
{
    /// <summary>It has ended, or its message is dead.</summary>
    None,

    /// <summary>Its dependencies have not all ended.</summary>
    Waiting,

    /// <summary>Its dependencies have ended. It waits for its key, a time, its absent consumer or a suspect's turn.</summary>
    Parked,
    Retrying,
    Ready,

    /// <summary>Its consumer's actor has an attempt at it.</summary>
    Offered,
    Leased,
}

/// <summary>What a delivery tells its dependents. The greatest among a consumer's dependencies decides whether it runs.</summary>
internal enum Signal : byte
{
    Succeeded,
    NotTriggered,
    Failed,

    /// <summary>It, or one of its own dependencies, has not ended.</summary>
    Unsettled,
}

/// <summary>
/// One message at one consumer. Only <see cref="Progress"/> is stored; the scheduler derives the rest after a restart.
/// It is a handle to a cell of its message, so that a large backlog has no object for each delivery.
/// </summary>
internal readonly record struct StoredDelivery(StoredMessage Message, int Index)
{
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
    public Signal Signal
    {
        get => Cell.Signal;
        set => Cell.Signal = value;
    }

    /// <summary>The attempt that is with the consumer's actor. It can outlast its own outcome.</summary>
    public Attempt? Attempt
    {
        get => Cell.Attempt;
        set => Cell.Attempt = value;
    }

    public Alarm? Alarm
    {
        get => Cell.Alarm;
        set => Cell.Alarm = value;
    }
    public LinkedListNode<StoredDelivery>? KeyQueueNode
    {
        get => Cell.KeyQueueNode;
        set => Cell.KeyQueueNode = value;
    }
    public Step Step => Message.Plan.Steps[Index];
    public string Consumer => Step.Consumer;

    /// <summary>The lower starts first: by priority, then acceptance.</summary>
    public long Rank => ((long)(9 - Message.Content.Priority) << 56) | Message.Id.Number;

    private ref DeliveryCell Cell => ref Message.Cells[Index];

    public Signal SignalOfDependencies()
    {
        var signal = Signal.Succeeded;
        foreach (var dependency in Step.After)
        {
            if (Message.Deliveries[dependency].Signal > signal)
                signal = Message.Deliveries[dependency].Signal;
        }
        return signal;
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
            if (
                Message.Deliveries[ancestor] is
                { Progress: { Outcome: Outcome.Succeeded, Text: { } result } } dependency
            )
                (results ??= []).Add(dependency.Consumer, result);
        }
        return results ?? (IReadOnlyDictionary<string, string>)ReadOnlyDictionary<string, string>.Empty;
    }
}
