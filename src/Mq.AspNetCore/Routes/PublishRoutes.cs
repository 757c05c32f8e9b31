using System.Collections.ObjectModel;
using System.Diagnostics;
using Microsoft.AspNetCore.Http.HttpResults;
using Mq.AspNetCore.OpenApi;
using Mq.AspNetCore.Requests;
using Mq.Client.Wire;

namespace Mq.AspNetCore.Routes;

/// <summary>The producer's routes.</summary>
internal static class PublishRoutes
{
    private static readonly MisplacedParameters MessageFields = new(
        ["key", "dedupe", "priority", "delay", "at", "expires", "group"],
        "Each message of a batch has its own key, dedupe, priority, delay, at, expires and group, in the body."
    );

    public static void Map(RouteGroupBuilder queue)
    {
        queue
            .MapPost("/messages", PublishAsync)
            .WithNameAndSummary("publish", "Publishes the raw body, with each Mq-Header-* and kept header.")
            .Accepts<Stream>("application/octet-stream", "*/*");
        queue
            .MapPost("/batches", PublishBatchAsync)
            .WithMetadata(MessageFields)
            .WithNameAndSummary("publishBatch", "Publishes all or nothing, in order.");
        queue
            .MapGet("/checkpoints", GetCheckpointAsync)
            .WithNameAndSummary("getCheckpoint", "The value last committed under a checkpoint's name.");
        queue
            .MapGet("/limits", GetLimitsAsync)
            .WithNameAndSummary("getLimits", "What a producer must know to make batches that fit.");
    }

    private static async Task<Results<Accepted<PublishAnswer>, Ok<PublishAnswer>>> PublishAsync(
        string queue,
        string? key,
        string? dedupe,
        string? priority,
        string? delay,
        string? at,
        string? expires,
        string? group,
        string? wait,
        string? timeout,
        HttpRequest request,
        ServedQueues queues,
        CancellationToken cancellation
    )
    {
        var target = queues[queue];
        var options = new PublishOptions(Parameters.Wait(wait), Parameters.Timeout(timeout));
        var limits = await target.GetLimitsAsync(cancellation);
        var maxBytes = limits.MaxMessageSize;
        var keep = target.KeptHeaders;
        var format = MessageHeaders.KeepsBodyAsSent(keep) ? BodyFormat.AsSent : BodyFormat.OfMessage(request);
        using var reader = new RequestBodyReader(request.HttpContext, BodyBudget.Producers, maxBytes);
        var message = await reader.ReadAsync(format, static body => new Message(body));
        if (message is null)
            throw TooLarge(target.Name, maxBytes);
        message = message with
        {
            Headers = MessageHeaders.Of(request, keep, format),
            TraceContext = TraceOf(request),
            Key = key,
            DedupeKey = dedupe,
            Group = group,
            Priority = Parameters.Priority(priority),
            Delay = Parameters.Duration("delay", delay) ?? TimeSpan.Zero,
        };
        message = MessageTimes.Apply(message, at, expires);
        using var waiting = queues.BeginWait(reader.RemainingOf(options.Timeout), cancellation);
        options = options with { Timeout = waiting.Timeout };

        var publishing = target.PublishAsync(message, options, waiting.Token);
        // From here the queue bounds the message's memory, however long it waits.
        reader.Dispose();
        return AnswerOf(await waiting.RefuseIfStopped(publishing), request, options.Wait);
    }

    /// <summary>200 with the results if the caller waited until the message ended, and 202 otherwise.</summary>
    private static Results<Accepted<PublishAnswer>, Ok<PublishAnswer>> AnswerOf(
        Receipt receipt,
        HttpRequest request,
        WaitUntil wait
    )
    {
        var id = receipt.Id.ToString();
        MessageState? state = wait == WaitUntil.Processed ? receipt.State : null;
        if (state is null or MessageState.Pending)
        {
            // The request's own path has the application's prefix, if there is one.
            var messagesPath = (request.PathBase + request.Path).ToUriComponent().TrimEnd('/');
            var location = $"{messagesPath}/{id}";
            return TypedResults.Accepted(location, new PublishAnswer(id, receipt.Duplicate, state, Results: null));
        }
        var results = receipt.Results ?? ReadOnlyDictionary<string, string>.Empty;
        return TypedResults.Ok(new PublishAnswer(id, receipt.Duplicate, state, results));
    }

    private static async Task<Accepted<BatchAnswer>> PublishBatchAsync(
        string queue,
        string? wait,
        string? timeout,
        JsonBody<BatchRequest> body,
        HttpRequest request,
        ServedQueues queues,
        CancellationToken cancellation
    )
    {
        using var waiting = queues.BeginWait(body.Reader.RemainingOf(Parameters.Timeout(timeout)), cancellation);
        var options = new PublishOptions(Parameters.Wait(wait), waiting.Timeout);

        var publishing = StartBatchAsync(queues[queue], body.Value, TraceOf(request), options, waiting.Token);
        // The queue has made its messages by now, and bounds their memory however long they wait.
        body.Value.Messages.Clear();
        body.Reader.Dispose();
        return TypedResults.Accepted(uri: (string?)null, await waiting.RefuseIfStopped(publishing));
    }

    private static async Task<BatchAnswer> StartBatchAsync(
        MessageQueue queue,
        BatchRequest batch,
        ActivityContext requestTrace,
        PublishOptions options,
        CancellationToken cancellation
    )
    {
        // The queue would put the request's span in place of the messages' own traces. This lasts only for this method.
        if (batch.Messages.Any(item => item.Traceparent is not null))
            Activity.Current = null;

        var messages = batch.Messages.Select(item => item.ToMessage(requestTrace));
        var checkpoint = batch.Checkpoint?.ToCheckpoint();
        var sequence = batch.ToSequence();
        if (options.Wait == WaitUntil.Accepted)
            return BatchAnswer.Of(
                await queue.PublishBatchAsync(messages, options.Timeout, checkpoint, sequence, cancellation)
            );

        if (batch.Messages.Count != 1 || checkpoint is not null || sequence is not null)
            throw new MqException(
                MqError.Invalid,
                "wait needs a batch of one message, with no producer or checkpoint."
            );
        var receipt = await queue.PublishAsync(messages.Single(), options, cancellation);
        var answer = BatchAnswer.Of([receipt]);
        return options.Wait == WaitUntil.Processed
            ? answer with
            {
                State = receipt.State,
                Results = receipt.Results,
            }
            : answer;
    }

    private static async Task<CheckpointAnswer> GetCheckpointAsync(
        string queue,
        string? name,
        ServedQueues queues,
        CancellationToken cancellation
    )
    {
        if (name is null)
            throw new MqException(MqError.Invalid, "Give the checkpoint's name in the query, as name.");
        return new CheckpointAnswer(await queues[queue].GetCheckpointAsync(name, cancellation));
    }

    private static async Task<LimitsAnswer> GetLimitsAsync(
        string queue,
        ServedQueues queues,
        CancellationToken cancellation
    ) => LimitsAnswer.Of(await queues[queue].GetLimitsAsync(cancellation));

    private static MqException TooLarge(string queue, int maxBytes) =>
        new(
            MqError.TooLarge,
            $"The message is larger than the {maxBytes} bytes that queue '{queue}' takes. "
                + "Send less, or raise max-message-size."
        );

    private static ActivityContext TraceOf(HttpRequest request) =>
        ActivityContext.TryParse(request.Headers.TraceParent, request.Headers.TraceState, isRemote: true, out var trace)
            ? trace
            : default;
}
