namespace Mq.Commands;

/// <summary>
/// Lets <c>QueueCommands</c> reach queues that run in another process. Each method does what the matching method of
/// <c>MessageQueue</c> does, and throws <see cref="MqException"/> if the request is refused.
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

    /// <summary>
    /// Returns the status of one queue, or of all if <paramref name="queue"/> is null. Each may come with a line to
    /// show under it.
    /// </summary>
    Task<IReadOnlyList<(QueueStatus Status, string? Note)>> GetStatusAsync(
        string? queue,
        CancellationToken cancellationToken
    );

    /// <summary>Returns the queues that have messages in the store but are not declared.</summary>
    Task<IReadOnlyList<StrandedQueue>> GetStrandedAsync(CancellationToken cancellationToken) =>
        Task.FromResult<IReadOnlyList<StrandedQueue>>([]);

    /// <summary>Returns a report on one message, or null if it is unknown.</summary>
    Task<MessageReport?> GetMessageAsync(string queue, MessageId id, CancellationToken cancellationToken);

    /// <summary>Returns up to <paramref name="max"/> dead letters, starting behind <paramref name="after"/>.</summary>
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

    /// <summary>
    /// Gives a signal by <paramref name="id"/>, or by <paramref name="key"/> if that is null. Returns the message that
    /// got it.
    /// </summary>
    Task<MessageId> SignalAsync(
        string queue,
        string consumer,
        MessageId? id,
        string? key,
        Signal signal,
        CancellationToken cancellationToken
    ) => throw new MqException(MqError.Invalid, $"{GetType().Name} cannot give signals.");

    /// <summary>Pauses or resumes a consumer.</summary>
    Task SetPausedAsync(string queue, string consumer, bool paused, CancellationToken cancellationToken);
}
