namespace Mq.Commands;

/// <summary>
/// How <c>QueueCommands</c> reaches queues that run elsewhere. Each method does what the one of
/// <c>MessageQueue</c> does, and throws <see cref="MqException"/> when refused.
/// </summary>
public interface IQueueClient
{
    /// <summary>Publishes one message.</summary>
    Task<Receipt> PublishAsync(
        string queue,
        Message message,
        PublishOptions options,
        CancellationToken cancellationToken
    );

    /// <summary>The status of one queue, or of all if <paramref name="queue"/> is null, each with an optional line to show under it.</summary>
    Task<IReadOnlyList<(QueueStatus Status, string? Note)>> GetStatusAsync(
        string? queue,
        CancellationToken cancellationToken
    );

    /// <summary>The queues that have messages and are not declared.</summary>
    Task<IReadOnlyList<StrandedQueue>> GetStrandedAsync(CancellationToken cancellationToken) =>
        Task.FromResult<IReadOnlyList<StrandedQueue>>([]);

    /// <summary>One message, or null if it is unknown.</summary>
    Task<MessageReport?> GetMessageAsync(string queue, MessageId id, CancellationToken cancellationToken);

    /// <summary>A page of dead letters.</summary>
    Task<IReadOnlyList<MessageReport>> ListDeadAsync(
        string queue,
        int max,
        MessageId? after,
        CancellationToken cancellationToken
    );

    /// <summary>Redrives these dead letters, or all if <paramref name="ids"/> is null.</summary>
    Task<RedriveResult> RedriveAsync(
        string queue,
        IReadOnlyList<MessageId>? ids,
        TimeSpan? timeout,
        CancellationToken cancellationToken
    );

    /// <summary>Pauses or resumes a consumer.</summary>
    Task SetPausedAsync(string queue, string consumer, bool paused, CancellationToken cancellationToken);
}
