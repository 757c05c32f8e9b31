using Microsoft.AspNetCore.Http.HttpResults;
using Mq.AspNetCore.OpenApi;
using Mq.AspNetCore.Requests;
using Mq.Client.Wire;

namespace Mq.AspNetCore.Routes;

/// <summary>The routes that control the flow: cancel, retry, redrive, purge, and the consumers' registration and pause.</summary>
internal static class OperatorRoutes
{
    public static void Map(RouteGroupBuilder queue, RouteGroupBuilder consumer)
    {
        queue.MapDelete("/messages/{id}", CancelAsync).Called("cancel", "Cancels what has not finished of a message.");
        queue
            .MapPost("/redrive", RedriveAsync)
            .Called("redrive", "Reruns the failed and blocked deliveries of dead letters.");
        queue.MapPost("/retry", RetryAsync).Called("retry", "Ends backoffs now.");
        queue.MapPost("/purge", PurgeAsync).Called("purge", "Discards dead letters.");
        queue
            .MapPut("/consumers", (string queue, JsonBody<GraphRequest> body, ServedQueues queues) =>
                AddAsync(queues[queue], body.Value.Consumers)
            )
            .Called("addConsumers", "Adds pull consumers, all or none.");
        consumer
            .MapPut("", (string queue, string consumer, JsonBody<ConsumerRequest> body, ServedQueues queues) =>
                AddAsync(queues[queue], new() { [consumer] = body.Value })
            )
            .Called("addConsumer", "Adds or replaces a pull consumer.");
        consumer
            .MapDelete("", (string queue, string consumer, string? skip, ServedQueues queues) =>
                DoneAsync(queues[queue].RemoveConsumerAsync(consumer, Parameters.Flag("skip", skip)))
            )
            .Called("removeConsumer", "Removes a consumer and ends its unfinished deliveries.");
        consumer
            .MapPost("/pause", (string queue, string consumer, ServedQueues queues) =>
                DoneAsync(queues[queue].PauseAsync(consumer))
            )
            .Called("pause", "Stops a consumer from starting deliveries.");
        consumer
            .MapPost("/resume", (string queue, string consumer, ServedQueues queues) =>
                DoneAsync(queues[queue].ResumeAsync(consumer))
            )
            .Called("resume", "Lets a paused consumer go on.");
    }

    public static void MapBackup(IEndpointRouteBuilder root) =>
        root.MapGet("/v1/backup", async (ServedQueues queues) =>
                TypedResults.File(await queues.All.BackupAsync(), "application/vnd.sqlite3", "mq.db")
            )
            .Produces<Stream>(200, "application/vnd.sqlite3")
            .Called("backup", "A consistent copy of the SQLite store.");

    private static async Task<NoContent> CancelAsync(
        string queue,
        string id,
        ServedQueues queues,
        CancellationToken cancellation
    )
    {
        if (MessageId.TryParse(id, out var parsed) && await queues[queue].CancelAsync(parsed))
            return TypedResults.NoContent();
        var report = await StatusRoutes.FindAsync(queues[queue], id, cancellation);
        // A repeated request is no error: the first answer may have been lost.
        return report.State == MessageState.Cancelled
            ? TypedResults.NoContent()
            : throw new MqException(
                MqError.Conflict,
                $"Message {id} has already ended{(report.State == MessageState.Dead ? " dead. Purge it to discard it" : "")}."
            );
    }

    private static async Task<RedriveAnswer> RedriveAsync(
        string queue,
        string? timeout,
        JsonBody<SelectionRequest> body,
        ServedQueues queues,
        CancellationToken cancellation
    )
    {
        if (body.Value.Pending)
            throw new MqException(MqError.Invalid, "Only dead letters can be redriven: leave out pending.");
        var result = body.Value.Chosen() is { } ids
            ? await queues[queue].RedriveAsync(ids, Parameters.Timeout(timeout), cancellation)
            : await queues[queue].RedriveAllAsync(Parameters.Timeout(timeout), cancellation);
        return RedriveAnswer.Of(result);
    }

    private static async Task<RetryAnswer> RetryAsync(string queue, JsonBody<RetryNowRequest> body, ServedQueues queues)
    {
        var request = body.Value;
        if (!request.NamesOneKind)
            throw new MqException(MqError.Invalid, $"Give either {RetryNowRequest.Example}.");
        return request.Ids is null
            ? new RetryAnswer(await queues[queue].RetryConsumerAsync(request.Consumer!))
            : new RetryAnswer(await queues[queue].RetryAsync(request.Ids.Select(Parameters.Id)));
    }

    private static async Task<PurgeAnswer> PurgeAsync(
        string queue,
        JsonBody<SelectionRequest> body,
        ServedQueues queues
    ) =>
        body.Value.Chosen() switch
        {
            null => new(await queues[queue].PurgeAllAsync(body.Value.Pending)),
            _ when body.Value.Pending => throw new MqException(
                MqError.Invalid,
                "pending goes with all. To end one unfinished message, cancel it."
            ),
            var ids => new(await queues[queue].PurgeAsync(ids)),
        };

    private static Task<NoContent> AddAsync(MessageQueue queue, Dictionary<string, ConsumerRequest?> consumers) =>
        DoneAsync(
            queue.AddConsumersAsync(graph =>
            {
                if (consumers.Count is 0 or > Limits.Consumers)
                    throw new MqException(MqError.Invalid, $"Declare from 1 to {Limits.Consumers} consumers.");
                foreach (var (name, consumer) in consumers)
                    graph.PullConsumer(name, options => consumer?.Configure(options));
            })
        );

    private static async Task<NoContent> DoneAsync(Task change)
    {
        await change;
        return TypedResults.NoContent();
    }
}
