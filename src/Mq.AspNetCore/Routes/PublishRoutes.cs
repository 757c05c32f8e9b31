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
    public static void Map(RouteGroupBuilder queue)
    {
        queue
            .MapPost("/messages", PublishAsync)
            .Called("publish", "Publishes the raw body, with each Mq-Header-* as a header.")
            .Accepts<Stream>("application/octet-stream", "*/*");
        queue.MapPost("/batches", PublishBatchAsync).Called("publishBatch", "Publishes all or nothing, in order.");
    }

    private static async Task<Results<Accepted<PublishAnswer>, Ok<PublishAnswer>>> PublishAsync(
        string queue,
        string? key,
        string? dedupe,
        string? priority,
        string? delay,
        string? wait,
        string? timeout,
        HttpRequest request,
        ServedQueues queues,
        CancellationToken cancellation
    )
    {
        var target = queues[queue];
        var options = new PublishOptions(Parameters.Wait(wait), Parameters.Timeout(timeout));
        var limit = queues.MaxMessageSize(target);
        using var body = new RequestBody(request.HttpContext, BodyBudget.Producers, limit);
        var message = await body.ReadAsync(static bytes => new Message(bytes)) ?? throw TooLarge(target.Name, limit);
        message = message with
        {
            Headers = HeadersOf(request),
            TraceContext = TraceOf(request),
            Key = key,
            DedupeKey = dedupe,
            Priority = Parameters.Priority(priority),
            Delay = Parameters.Duration("delay", delay) ?? default,
        };
        options = options with { Timeout = body.Remaining(options.Timeout) };
        var publishing = target.PublishAsync(message, options, cancellation);
        // From here the queue bounds it, however long it waits.
        body.Dispose();
        var receipt = await publishing;
        var answer = new PublishAnswer(
            receipt.Id.ToString(),
            receipt.Duplicate,
            options.Wait == WaitUntil.Processed ? receipt.State : null,
            null
        );
        return answer.State is null or MessageState.Pending
            ? TypedResults.Accepted($"/v1/queues/{target.Name}/messages/{answer.Id}", answer)
            : TypedResults.Ok(answer with { Results = receipt.Results ?? ReadOnlyDictionary<string, string>.Empty });
    }

    private static async Task<Accepted<BatchAnswer>> PublishBatchAsync(
        string queue,
        string? timeout,
        JsonBody<BatchRequest> body,
        HttpRequest request,
        ServedQueues queues,
        CancellationToken cancellation
    )
    {
        var trace = TraceOf(request);
        var messages = body.Value.Messages.Select(message =>
            trace == default ? message.ToMessage() : message.ToMessage() with { TraceContext = trace }
        );
        var patience = body.Source.Remaining(Parameters.Timeout(timeout));
        var publishing = queues[queue].PublishBatchAsync(messages, patience, null, cancellation);
        // The queue has made its messages by now, and bounds them however long they wait.
        body.Value.Messages.Clear();
        body.Source.Dispose();
        return TypedResults.Accepted((string?)null, BatchAnswer.Of(await publishing));
    }

    private static MqException TooLarge(string queue, int limit) =>
        new(
            MqError.TooLarge,
            $"The message is larger than the {limit} bytes that queue '{queue}' takes. "
                + "Send less, or raise max-message-size."
        );

    private static ActivityContext TraceOf(HttpRequest request) =>
        ActivityContext.TryParse(request.Headers.TraceParent, request.Headers.TraceState, isRemote: true, out var trace)
            ? trace
            : default;

    private static Dictionary<string, string> HeadersOf(HttpRequest request)
    {
        var headers = new Dictionary<string, string>();
        foreach (var (name, values) in request.Headers)
        {
            if (name.StartsWith(Parameters.HeaderPrefix, StringComparison.OrdinalIgnoreCase))
                headers.Add(name[Parameters.HeaderPrefix.Length..], values.ToString());
        }
        return headers;
    }
}
