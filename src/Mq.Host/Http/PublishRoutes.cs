using System.Buffers;
using System.Collections.ObjectModel;
using System.Diagnostics;
using Microsoft.AspNetCore.Http.HttpResults;
using Mq.Host.Wire;

namespace Mq.Host.Http;

/// <summary>The producer's routes.</summary>
internal static class PublishRoutes
{
    public static void Map(RouteGroupBuilder queue)
    {
        queue.MapPost("/messages", PublishAsync).Called("publish", "Publishes the raw body, with each Mq-Header-* as a header.")
            .Accepts<Stream>("application/octet-stream", "*/*");
        queue.MapPost("/batches", PublishBatchAsync).Called("publishBatch", "Publishes all or nothing, in order.");
    }

    private static async Task<Results<Accepted<PublishAnswer>, Ok<PublishAnswer>>> PublishAsync(
        string queue, string? key, string? dedupe, string? priority, string? delay, string? wait, string? timeout,
        HttpRequest request, ServedQueues queues, CancellationToken cancellation)
    {
        var target = queues[queue];
        var options = new PublishOptions(Parameters.Wait(wait), Parameters.Timeout(timeout));
        var message = await ReadAsync(request, target.Name, queues.MaxMessageSize(target), cancellation) with
        {
            Headers = HeadersOf(request),
            TraceContext = TraceOf(request),
            Key = key,
            DedupeKey = dedupe,
            Priority = Parameters.Priority(priority),
            Delay = Parameters.Duration("delay", delay) ?? default,
        };
        var receipt = await target.PublishAsync(message, options, cancellation);
        var answer = new PublishAnswer(receipt.Id.ToString(), receipt.Duplicate, options.Wait == WaitUntil.Processed ? receipt.State : null, null);
        return answer.State is null or MessageState.Pending
            ? TypedResults.Accepted($"/v1/queues/{target.Name}/messages/{answer.Id}", answer)
            : TypedResults.Ok(answer with { Results = receipt.Results ?? ReadOnlyDictionary<string, string>.Empty });
    }

    private static async Task<Accepted<BatchAnswer>> PublishBatchAsync(
        string queue, string? timeout, JsonBody<BatchRequest> body, HttpRequest request, ServedQueues queues, CancellationToken cancellation)
    {
        var trace = TraceOf(request);
        var messages = body.Value.Messages.Select(message => trace == default ? message.ToMessage() : message.ToMessage() with { TraceContext = trace });
        var receipts = await queues[queue].PublishBatchAsync(messages, Parameters.Timeout(timeout), null, cancellation);
        return TypedResults.Accepted((string?)null, BatchAnswer.Of(receipts));
    }

    // Memory follows the bytes that have come, not the length that the client has announced.
    private static async ValueTask<Message> ReadAsync(HttpRequest request, string queue, int limit, CancellationToken cancellation)
    {
        for (var length = request.ContentLength ?? 0; length <= limit;)
        {
            var read = await request.BodyReader.ReadAsync(cancellation);
            var bytes = read.Buffer;
            length = bytes.Length;
            var message = read.IsCompleted && length <= limit ? new Message(bytes.IsSingleSegment ? bytes.FirstSpan : bytes.ToArray()) : null;
            request.BodyReader.AdvanceTo(message is null && length <= limit ? bytes.Start : bytes.End, bytes.End);
            if (message is not null)
                return message;
        }
        throw new MqException(MqError.TooLarge, $"The message is larger than the {limit} bytes that queue '{queue}' takes. Send less, or raise max-message-size.");
    }

    private static ActivityContext TraceOf(HttpRequest request) =>
        ActivityContext.TryParse(request.Headers.TraceParent, request.Headers.TraceState, isRemote: true, out var trace) ? trace : default;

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
