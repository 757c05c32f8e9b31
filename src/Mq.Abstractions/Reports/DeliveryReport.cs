namespace Mq;

/// <summary>Where one message stands at one consumer.</summary>
public enum DeliveryState : byte
{
    /// <summary>
    /// It is held back by a dependency, a delay, a postponement, a signal, its key or an absent consumer.
    /// </summary>
    Waiting,

    /// <summary>It starts as soon as the consumer is free.</summary>
    Ready,

    /// <summary>A handler or a worker has it.</summary>
    Running,

    /// <summary>An attempt failed and another is due.</summary>
    Retrying,

    /// <summary>An attempt succeeded.</summary>
    Succeeded,

    /// <summary>The filter did not match, or the outcomes of the dependencies did not start the consumer.</summary>
    Skipped,

    /// <summary>
    /// The last attempt failed, a signal rejected it or timed out, the message expired, or the consumer was removed
    /// while others depended on it.
    /// </summary>
    Failed,

    /// <summary>It did not run, because a dependency failed.</summary>
    Blocked,

    /// <summary>The message was cancelled, or the consumer was removed.</summary>
    Cancelled,
}

/// <summary>One message at one consumer.</summary>
/// <param name="Consumer">The consumer's name.</param>
/// <param name="State">Where it stands.</param>
/// <param name="Attempts">
/// The number of attempts made or running since the message was accepted or last redriven.
/// </param>
/// <param name="Result">The result of its success.</param>
/// <param name="Error">The error of its last attempt.</param>
/// <param name="WaitingFor">What holds it back, in words.</param>
/// <param name="Due">When its delay, backoff or postponement ends, its lease expires, or its signal times out.</param>
public sealed record DeliveryReport(
    string Consumer,
    DeliveryState State,
    int Attempts,
    string? Result,
    string? Error,
    string? WaitingFor,
    DateTimeOffset? Due
)
{
    private readonly Names _after = new([]);

    /// <summary>The consumers that it depends on directly, in the graph that its message was accepted with.</summary>
    public IReadOnlyList<string> After
    {
        get => _after.Items;
        init => _after = new Names(value);
    }

    /// <summary>Which outcomes of those start it.</summary>
    public RunOn RunOn { get; init; }

    /// <summary>When the attempt that runs now started, if one does.</summary>
    public DateTimeOffset? Started { get; init; }

    /// <summary>The exception behind <see cref="Error"/> and its causes, with their stacks.</summary>
    public string? Detail { get; init; }

    /// <summary>The signal that it has been given, if any.</summary>
    public Signal? Signal { get; init; }

    /// <summary>True if it can be given a signal now, which may be early.</summary>
    public bool TakesSignal { get; init; }

    /// <summary>Two reports that say the same are equal, which a bare list would spoil.</summary>
    private readonly record struct Names(IReadOnlyList<string> Items)
    {
        public bool Equals(Names other) => Items.SequenceEqual(other.Items);

        public override int GetHashCode() => Items.Count;
    }
}
