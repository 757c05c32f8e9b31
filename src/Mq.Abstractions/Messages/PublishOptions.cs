namespace Mq;

/// <summary>How far a message must get before its publish returns.</summary>
public enum WaitUntil
{
    /// <summary>It is on disk.</summary>
    Accepted,

    /// <summary>A consumer has started it. On timeout it is withdrawn.</summary>
    Received,

    /// <summary>It has ended. On timeout it stays, and the receipt says <see cref="MessageState.Pending"/>.</summary>
    Processed,
}

/// <summary>What a publish waits for, and for how long.</summary>
/// <param name="Wait">How far the message must get.</param>
/// <param name="Timeout">Covers the wait for room and <paramref name="Wait"/>. Null waits for ever; zero does not wait.</param>
public readonly record struct PublishOptions(WaitUntil Wait = WaitUntil.Accepted, TimeSpan? Timeout = null);

/// <summary>A named position of a producer, committed together with a batch.</summary>
/// <param name="Name">Whose position it is.</param>
/// <param name="Value">Replaces the previous value.</param>
public sealed record Checkpoint(string Name, string Value);

/// <summary>The confirmation of one publish.</summary>
/// <param name="Id">The message; for a duplicate, the first one.</param>
/// <param name="Duplicate">Its de-duplication key was known, so nothing was stored.</param>
/// <param name="State">The final state after <see cref="WaitUntil.Processed"/>; otherwise pending.</param>
/// <param name="Results">Results by consumer, once <paramref name="State"/> is final.</param>
public readonly record struct Receipt(
    MessageId Id,
    bool Duplicate,
    MessageState State = MessageState.Pending,
    IReadOnlyDictionary<string, string>? Results = null
);
