namespace Mq;

/// <summary>
/// The messages that actors in the same process send to <see cref="MessageQueue.Publisher"/>, and its replies.
/// </summary>
public static class QueueProtocol
{
    /// <summary>
    /// Publishes a message. One sender's messages are admitted in the order sent, and each gets one
    /// <see cref="Reply"/>.
    /// </summary>
    /// <param name="Body">
    /// A <see cref="Message"/>, text or bytes are published as they are. Anything else is published as JSON.
    /// </param>
    /// <param name="Tag">Any value. It comes back in the reply.</param>
    /// <param name="Options">What to wait for, and for how long.</param>
    public sealed record Publish(object Body, object? Tag = null, PublishOptions Options = default);

    /// <summary>The answer to a <see cref="Publish"/>.</summary>
    /// <param name="Tag">The tag of the publish.</param>
    public abstract record Reply(object? Tag);

    /// <summary>The message is on disk.</summary>
    /// <param name="Receipt">The message's id, and how far it got.</param>
    /// <param name="Tag">The tag of the publish.</param>
    public sealed record Published(Receipt Receipt, object? Tag) : Reply(Tag);

    /// <summary>The publish was not confirmed.</summary>
    /// <param name="Error">The kind of failure.</param>
    /// <param name="Reason">One line that names the cause.</param>
    /// <param name="Tag">The tag of the publish.</param>
    public sealed record PublishRefused(MqError Error, string Reason, object? Tag) : Reply(Tag);
}
