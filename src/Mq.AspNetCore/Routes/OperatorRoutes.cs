using Microsoft.AspNetCore.Http.HttpResults;
using Mq.AspNetCore.OpenApi;
using Mq.AspNetCore.Requests;
using Mq.Client.Wire;

namespace Mq.AspNetCore.Routes;

/// <summary>The routes with which an operator acts on messages: cancel, redrive, retry and purge.</summary>
internal static class OperatorRoutes
{
    // With "all", a caller who means only one consumer's dead letters would get every one.
    private static readonly MisplacedParameters Selectors = new(
        ["consumer", "group"],
        "Choose the messages in the body, by their ids."
    );

    public static void Map(RouteGroupBuilder queue)
    {
        queue
            .MapDelete("/messages/{id}", CancelAsync)
            .WithNameAndSummary("cancel", "Cancels what has not finished of a message.");
        queue
            .MapPost("/cancel", CancelManyAsync)
            .WithMetadata(Selectors)
            .WithNameAndSummary("cancelMany", "Cancels those of these messages that have not ended.");
        queue
            .MapPost("/redrive", RedriveAsync)
            .WithMetadata(Selectors)
            .WithNameAndSummary("redrive", "Reruns the failed and blocked deliveries of dead letters.");
        queue.MapPost("/retry", RetryAsync).WithNameAndSummary("retry", "Ends backoffs now.");
        queue
            .MapPost("/purge", PurgeAsync)
            .WithMetadata(Selectors)
            .WithNameAndSummary("purge", "Discards dead letters.");
    }

    private static async Task<NoContent> CancelAsync(
        string queue,
        string id,
        string? pending,
        ServedQueues queues,
        CancellationToken cancellation
    )
    {
        var mustBePending = Parameters.Flag("pending", pending);
        if (MessageId.TryParse(id, out var messageId))
        {
            var cancelled = await queues[queue].CancelAsync(messageId);
            if (cancelled)
                return TypedResults.NoContent();
            if (mustBePending)
                throw new MqException(MqError.Conflict, $"Message {id} is not pending.");
        }

        var report = await StatusRoutes.RequireMessageAsync(queues[queue], id, cancellation);
        // A repeated request is no error: the first answer may have been lost.
        if (report.State == MessageState.Cancelled)
            return TypedResults.NoContent();
        if (report.State == MessageState.Dead)
            throw new MqException(MqError.Conflict, $"Message {id} has already ended dead. Purge it to discard it.");
        throw new MqException(MqError.Conflict, $"Message {id} has already ended.");
    }

    private static async Task<CancelAnswer> CancelManyAsync(
        string queue,
        JsonBody<CancelRequest> body,
        ServedQueues queues
    ) => new(await queues[queue].CancelAsync(body.Value.Ids.Select(Parameters.Id)));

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
        var ids = body.Value.ParseIds();
        using var wait = queues.BeginWait(Parameters.Timeout(timeout), cancellation);
        var redriving = ids is null
            ? queues[queue].RedriveAllAsync(wait.Timeout, wait.Token)
            : queues[queue].RedriveAsync(ids, wait.Timeout, wait.Token);
        return RedriveAnswer.Of(await wait.RefuseIfStopped(redriving));
    }

    private static async Task<RetryAnswer> RetryAsync(string queue, JsonBody<RetryNowRequest> body, ServedQueues queues)
    {
        var request = body.Value;
        if (!request.IsValid)
            throw new MqException(MqError.Invalid, $"Give either {RetryNowRequest.Example}.");
        var retried = request.Ids is null
            ? await queues[queue].RetryConsumerAsync(request.Consumer!)
            : await queues[queue].RetryAsync(request.Ids.Select(Parameters.Id));
        return new RetryAnswer(retried);
    }

    private static async Task<PurgeAnswer> PurgeAsync(
        string queue,
        JsonBody<SelectionRequest> body,
        ServedQueues queues
    )
    {
        var ids = body.Value.ParseIds();
        if (ids is null)
            return new PurgeAnswer(await queues[queue].PurgeAllAsync(body.Value.Pending));
        if (body.Value.Pending)
            throw new MqException(MqError.Invalid, "pending goes with all. To end one unfinished message, cancel it.");
        return new PurgeAnswer(await queues[queue].PurgeAsync(ids));
    }
}
