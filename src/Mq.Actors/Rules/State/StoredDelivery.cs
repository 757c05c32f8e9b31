using System.Collections.ObjectModel;

namespace Mq.Rules;

/// <summary>Where the scheduler holds a delivery.</summary>
internal enum Stage : byte
{
    /// <summary>It has ended, or its message is dead.</summary>
    None,
    Waiting,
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

/// <summary>One message at one consumer. Only <see cref="Progress"/> is stored; the scheduler derives the rest after a restart.</summary>
internal sealed class StoredDelivery(StoredMessage message, short index)
{
    private Places? _places;

    public StoredMessage Message => message;
    public int Index => index;
    public Progress Progress { get; set; } = Progress.Fresh;

    public Stage Stage { get; set; }
    public Signal Signal { get; set; } = Signal.Unsettled;

    /// <summary>The attempt that is with the consumer's actor. It can outlast its own outcome.</summary>
    public Attempt? Attempt { get; set; }

    public Alarm? Alarm { get => _places?.Alarm; set => PlacesFor(value)?.Alarm = value; }
    public LinkedListNode<StoredDelivery>? PlaceInKeyLine { get => _places?.InKeyLine; set => PlacesFor(value)?.InKeyLine = value; }

    public Step Step => message.Plan.Steps[index];
    public string Consumer => Step.Consumer;

    /// <summary>The lower starts first: by priority, then acceptance.</summary>
    public long Rank => ((long)(9 - message.Content.Priority) << 56) | message.Id.Number;

    public Signal SignalOfDependencies()
    {
        var signal = Signal.Succeeded;
        foreach (var dependency in Step.After)
        {
            if (message.Deliveries[dependency].Signal > signal)
                signal = message.Deliveries[dependency].Signal;
        }
        return signal;
    }

    public IReadOnlyDictionary<string, string> ResultsOfDependencies()
    {
        Dictionary<string, string>? results = null;
        foreach (var ancestor in message.Plan.Ancestors[index])
        {
            if (message.Deliveries[ancestor] is { Progress: { Outcome: Outcome.Succeeded, Text: { } result } } dependency)
                (results ??= []).Add(dependency.Consumer, result);
        }
        return results ?? (IReadOnlyDictionary<string, string>)ReadOnlyDictionary<string, string>.Empty;
    }

    private Places? PlacesFor(object? value) => value is null ? _places : _places ??= new Places();

    /// <summary>Apart, since most of a large backlog has neither.</summary>
    private sealed class Places
    {
        public Alarm? Alarm { get; set; }
        public LinkedListNode<StoredDelivery>? InKeyLine { get; set; }
    }
}
