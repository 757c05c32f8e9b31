using Mq.Client.Wire;
using Mq.Commands;

namespace Mq.Client;

/// <summary>An <see cref="IQueueClient"/> over HTTP, which lets the library's commands reach a host.</summary>
internal sealed class HttpQueueClient(HostConnection host) : IQueueClient
{
    // Stranded queues come with the list of all queues, and do not change while a host runs.
    private IReadOnlyList<StrandedQueue>? _stranded;

    private PublishClient Publisher => new(host);

    private StatusClient Status => new(host);

    private OperatorClient Operator => new(host);

    public Task<Receipt> PublishAsync(
        string queue,
        Message message,
        PublishOptions options,
        CancellationToken cancellationToken
    ) => Publisher.PublishAsync(queue, message, options, cancellationToken);

    public async Task<IReadOnlyList<(QueueStatus Status, string? Note)>> GetStatusAsync(
        string? queue,
        CancellationToken cancellationToken
    )
    {
        if (queue is not null)
        {
            var one = await Status.GetQueueAsync(queue, cancellationToken);
            return [(one.ToStatus(), one.Source)];
        }
        var all = await Status.ListQueuesAsync(cancellationToken);
        _stranded = all.Stranded ?? [];
        return [.. all.Queues.Select(answer => (answer.ToStatus(), answer.Source))];
    }

    public async Task<IReadOnlyList<StrandedQueue>> GetStrandedAsync(CancellationToken cancellationToken)
    {
        if (_stranded is null)
        {
            var all = await Status.ListQueuesAsync(cancellationToken);
            _stranded = all.Stranded ?? [];
        }
        return _stranded;
    }

    public async Task<MessageReport?> GetMessageAsync(string queue, MessageId id, CancellationToken cancellationToken)
    {
        var answer = await Status.GetMessageAsync(queue, id, cancellationToken);
        return answer.ToReport();
    }

    public async Task<IReadOnlyList<MessageReport>> ListDeadAsync(
        string queue,
        int max,
        MessageId? after,
        CancellationToken cancellationToken
    )
    {
        var answer = await Status.ListDeadAsync(queue, max, after, cancellationToken);
        return [.. answer.Messages.Select(message => message.ToReport())];
    }

    public async Task<RedriveResult> RedriveAsync(
        string queue,
        IReadOnlyList<MessageId>? ids,
        TimeSpan? timeout,
        CancellationToken cancellationToken
    )
    {
        var selection = SelectionRequest.Of(ids?.Select(id => id.ToString()));
        var answer = await Operator.RedriveAsync(queue, selection, timeout, cancellationToken);
        return answer.ToResult();
    }

    public async Task<MessageId> SignalAsync(
        string queue,
        string consumer,
        MessageId? id,
        string? key,
        Signal signal,
        CancellationToken cancellationToken
    )
    {
        var route = ApiRoute
            .ForQueue(queue, "consumers", consumer, "signal")
            .With("id", id?.ToString())
            .With("key", key);
        var body = HostConnection.Json(SignalRequest.Of(signal), WireJson.Api.SignalRequest);
        var answer = await host.PostAsync(route, body, WireJson.Api.SignalAnswer, cancellationToken);
        return Parameters.Id(answer.Id);
    }

    public Task SetPausedAsync(string queue, string consumer, bool paused, CancellationToken cancellationToken) =>
        Operator.SetPausedAsync(queue, consumer, paused, cancellationToken);
}
