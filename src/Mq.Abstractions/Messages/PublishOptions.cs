namespace Mq;

/// <summary>How far a message must get before its publish returns.</summary>
public enum WaitUntil
{
    /// <summary>The publish returns once the message is on disk.</summary>
    Accepted,

    /// <summary>
    /// The publish returns once a consumer has started the message. On a timeout, the message is withdrawn.
    /// </summary>
    Received,

    /// <summary>
    /// The publish returns once every delivery of the message has ended. On a timeout, the message stays in the queue,
    /// and the receipt says <see cref="MessageState.Pending"/>.
    /// </summary>
    Processed,
}

/// <summary>What a publish waits for, and for how long.</summary>
/// <param name="Wait">How far the message must get.</param>
/// <param name="Timeout">
/// How long to wait in all, for room in the queue and then for <paramref name="Wait"/>. Null waits for ever, and zero
/// does not wait.
/// </param>
public readonly record struct PublishOptions(WaitUntil Wait = WaitUntil.Accepted, TimeSpan? Timeout = null);
