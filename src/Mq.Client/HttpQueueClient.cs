using System.Globalization;
using Mq.Client.Wire;
using Mq.Commands;

namespace Mq.Client;

/// <summary>Lets the library's commands reach a host.</summary>
internal sealed class HttpQueueClient(HostConnection host) : IQueueClient
{
    private IReadOnlyList<StrandedQueue>? _stranded;

    public async Task<Receipt> PublishAsync(
        string queue,
        Message message,
        PublishOptions options,
        CancellationToken cancellationToken
    )
    {
        var route = ApiRoute
            .To(queue, "messages")
            .Waiting(options.Timeout)
            .With("key", message.Key)
            .With("dedupe", message.DedupeKey)
            .With("priority", message.Priority.ToString(CultureInfo.InvariantCulture))
            .With("delay", Parameters.Text(message.Delay))
            .With(
                "wait",
                options.Wait switch
                {
                    WaitUntil.Received => "received",
                    WaitUntil.Processed => "processed",
                    _ => null,
                }
            );
        var body = new ReadOnlyMemoryContent(message.Body);
        foreach (var (name, value) in message.Headers)
        {
            if (
                value.Any(char.IsControl)
                || !body.Headers.TryAddWithoutValidation(Parameters.HeaderPrefix + name, value)
            )
                throw Parameters.Invalid(
                    "--header",
                    $"{name}={value}",
                    "a name of letters, digits, - and _, and a value with no control characters"
                );
        }
        return host.Read(await host.AskAsync(HttpMethod.Post, route, body, cancellationToken), PublishAnswer.Parse)
            .ToReceipt();
    }

    public async Task<IReadOnlyList<(QueueStatus Status, string? Note)>> GetStatusAsync(
        string? queue,
        CancellationToken cancellationToken
    )
    {
        var queues = queue is null
            ? (await ListAsync(cancellationToken)).Queues
            :
            [
                await host.AskAsync(
                    HttpMethod.Get,
                    ApiRoute.To(queue),
                    WireJson.Api.QueueAnswer,
                    null,
                    cancellationToken
                ),
            ];
        return [.. queues.Select(answer => (answer.ToStatus(), answer.Source))];
    }

    // They come with the status of all queues, and do not change while a host runs.
    public async Task<IReadOnlyList<StrandedQueue>> GetStrandedAsync(CancellationToken cancellationToken) =>
        _stranded ?? (await ListAsync(cancellationToken)).Stranded ?? [];

    public async Task<MessageReport?> GetMessageAsync(
        string queue,
        MessageId id,
        CancellationToken cancellationToken
    ) =>
        (
            await host.AskAsync(
                HttpMethod.Get,
                ApiRoute.To(queue, "messages", id.ToString()),
                WireJson.Api.MessageAnswer,
                null,
                cancellationToken
            )
        ).ToReport();

    public async Task<IReadOnlyList<MessageReport>> ListDeadAsync(
        string queue,
        int max,
        MessageId? after,
        CancellationToken cancellationToken
    )
    {
        var route = ApiRoute
            .To(queue, "dead")
            .With("max", max.ToString(CultureInfo.InvariantCulture))
            .With("after", after?.ToString());
        return
        [
            .. (
                await host.AskAsync(HttpMethod.Get, route, WireJson.Api.DeadAnswer, null, cancellationToken)
            ).Messages.Select(m => m.ToReport()),
        ];
    }

    public async Task<RedriveResult> RedriveAsync(
        string queue,
        IReadOnlyList<MessageId>? ids,
        TimeSpan? timeout,
        CancellationToken cancellationToken
    )
    {
        var selection = new SelectionRequest
        {
            All = ids is null,
            Ids = ids is null ? null : [.. ids.Select(id => id.ToString())],
        };
        var body = HostConnection.Json(selection, WireJson.Api.SelectionRequest);
        var answer = await host.AskAsync(
            HttpMethod.Post,
            ApiRoute.To(queue, "redrive").Waiting(timeout),
            WireJson.Api.RedriveAnswer,
            body,
            cancellationToken
        );
        return answer.ToResult();
    }

    public Task SetPausedAsync(string queue, string consumer, bool paused, CancellationToken cancellationToken) =>
        host.SendAsync(
            HttpMethod.Post,
            ApiRoute.To(queue, "consumers", consumer, paused ? "pause" : "resume"),
            null,
            cancellationToken
        );

    private async Task<QueuesAnswer> ListAsync(CancellationToken cancellationToken)
    {
        var answer = await host.AskAsync(
            HttpMethod.Get,
            ApiRoute.To(),
            WireJson.Api.QueuesAnswer,
            null,
            cancellationToken
        );
        _stranded = answer.Stranded ?? [];
        return answer;
    }
}
