using Mq.AspNetCore.Audit;
using Mq.AspNetCore.OpenApi;
using Mq.Client.Wire;

namespace Mq.AspNetCore.Routes;

/// <summary>Streams the audit log.</summary>
internal static class AuditRoute
{
    public static void Map(RouteGroupBuilder queue) =>
        queue
            .MapGet("/audit", StreamAsync)
            .Called("audit", "Streams the audit log in commit order.")
            .Produces<string>(
                200,
                AuditWriter.ContentType(AuditFormat.Jsonl),
                AuditWriter.ContentType(AuditFormat.Csv)
            );

    private static async Task StreamAsync(
        string queue,
        string? format,
        string? consumer,
        string? since,
        string? errors,
        string? follow,
        HttpResponse response,
        ServedQueues queues,
        CancellationToken cancellation
    )
    {
        var form = AuditWriter.FormatOf(format);
        var query = new AuditQuery
        {
            Consumer = consumer,
            Since = Parameters.Since(since),
            ErrorsOnly = Parameters.Flag("errors", errors),
            Follow = Parameters.Flag("follow", follow),
        };
        await using var entries = queues[queue].ReadAuditAsync(query, cancellation).GetAsyncEnumerator(cancellation);
        response.ContentType = AuditWriter.ContentType(form);
        var writer = new AuditWriter(response.Body, form);
        while (true)
        {
            var next = entries.MoveNextAsync();
            // A follower sees all there is before each wait. Both are awaited, since a running enumerator cannot be disposed.
            var flushed =
                query.Follow && !next.IsCompleted ? writer.FlushAsync(cancellation).AsTask() : Task.CompletedTask;
            var more = await next;
            await flushed;
            if (!more)
                break;
            await writer.WriteAsync(entries.Current, cancellation);
        }
        await writer.FlushAsync(cancellation);
    }
}
