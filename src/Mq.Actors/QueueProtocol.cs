namespace Mq;

/// <summary>What actors of the same process say to <see cref="MessageQueue.Publisher"/>, and hear back.</summary>
public static class QueueProtocol
{
    /// <summary>Publishes. One sender's messages are admitted in the order told, and each gets one <see cref="Reply"/>.</summary>
    /// <param name="Body">A <see cref="Message"/>, text or bytes go as they are; anything else as JSON.</param>
    /// <param name="Tag">Comes back in the reply.</param>
    /// <param name="Options">What to wait for, and for how long.</param>
    public sealed record Publish(object Body, object? Tag = null, PublishOptions Options = default);

    /// <summary>The answer to a <see cref="Publish"/>.</summary>
    /// <param name="Tag">That of the publish.</param>
    public abstract record Reply(object? Tag);

    /// <summary>The message is on disk.</summary>
    /// <param name="Receipt">Its id, and how far it got.</param>
    /// <param name="Tag">That of the publish.</param>
    public sealed record Published(Receipt Receipt, object? Tag) : Reply(Tag);

    /// <summary>The publish was not confirmed.</summary>
    /// <param name="Error">The kind of failure.</param>
    /// <param name="Reason">One line that names the cause.</param>
    /// <param name="Tag">That of the publish.</param>
    public sealed record PublishRefused(MqError Error, string Reason, object? Tag) : Reply(Tag);
}
