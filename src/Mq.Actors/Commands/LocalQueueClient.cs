namespace Mq.Commands;

/// <summary>Reaches the queues of this process.</summary>
internal sealed class LocalQueueClient(MessageQueues queues) : IQueueClient
{
    public Task<Receipt> PublishAsync(
        string queue,
        Message message,
        PublishOptions options,
        CancellationToken cancellationToken
    ) => queues[queue].PublishAsync(message, options, cancellationToken);

    public async Task<IReadOnlyList<(QueueStatus Status, string? Note)>> GetStatusAsync(
        string? queue,
        CancellationToken cancellationToken
    )
    {
        IEnumerable<MessageQueue> chosen = queue is null ? queues : new[] { queues[queue] };
        var requests = chosen.Select(messageQueue => messageQueue.GetStatusAsync(cancellationToken));
        var statuses = await Task.WhenAll(requests).ConfigureAwait(false);
        return [.. statuses.Select(status => (status, Note: (string?)null))];
    }

    public Task<IReadOnlyList<StrandedQueue>> GetStrandedAsync(CancellationToken cancellationToken) =>
        Task.FromResult(queues.Stranded);

    public Task<MessageReport?> GetMessageAsync(string queue, MessageId id, CancellationToken cancellationToken) =>
        queues[queue].GetMessageAsync(id, cancellationToken);

    public Task<IReadOnlyList<MessageReport>> ListDeadAsync(
        string queue,
        int max,
        MessageId? after,
        CancellationToken cancellationToken
    ) => queues[queue].ListDeadAsync(max, after, cancellationToken);

    public Task<RedriveResult> RedriveAsync(
        string queue,
        IReadOnlyList<MessageId>? ids,
        TimeSpan? timeout,
        CancellationToken cancellationToken
    ) =>
        ids is null
            ? queues[queue].RedriveAllAsync(timeout, cancellationToken)
            : queues[queue].RedriveAsync(ids, timeout, cancellationToken);

    public async Task<MessageId> SignalAsync(
        string queue,
        string consumer,
        MessageId? id,
        string? key,
        Signal signal,
        CancellationToken cancellationToken
    )
    {
        if (id is null)
            return await queues[queue].SignalKeyAsync(consumer, key!, signal).ConfigureAwait(false);
        await queues[queue].SignalAsync(consumer, id.Value, signal).ConfigureAwait(false);
        return id.Value;
    }

    public Task SetPausedAsync(string queue, string consumer, bool paused, CancellationToken cancellationToken) =>
        paused ? queues[queue].PauseAsync(consumer) : queues[queue].ResumeAsync(consumer);
}
