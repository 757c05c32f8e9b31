using Mq.AspNetCore.Audit;
using Mq.AspNetCore.OpenApi;
using Mq.AspNetCore.Requests;
using Mq.Client.Wire;

namespace Mq.AspNetCore.Routes;

/// <summary>Streams the audit log.</summary>
internal static class AuditRoute
{
    public static void Map(RouteGroupBuilder queue)
    {
        var jsonLines = AuditWriter.ContentType(AuditFormat.Jsonl);
        var csv = AuditWriter.ContentType(AuditFormat.Csv);
        queue
            .MapGet("/audit", StreamAsync)
            .WithNameAndSummary("audit", "Streams the audit log in commit order.")
            .Produces<string>(StatusCodes.Status200OK, jsonLines, csv);
    }

    private static async Task StreamAsync(
        string queue,
        string? format,
        string? consumer,
        string? since,
        string? errors,
        string? follow,
        string? after,
        string? full,
        HttpResponse response,
        ServedQueues queues,
        CancellationToken cancellation
    )
    {
        var auditFormat = AuditWriter.FormatOf(format);
        var isFull = Parameters.Flag("full", full);
        if (isFull && auditFormat == AuditFormat.Csv)
            throw new MqException(MqError.Invalid, "full=true needs the format jsonl.");
        var query = new AuditQuery
        {
            Consumer = consumer,
            Since = Parameters.Since(since),
            ErrorsOnly = Parameters.Flag("errors", errors),
            After = after,
            Follow = Parameters.Flag("follow", follow),
        };
        DownloadCutoff.Apply(response.HttpContext);
        // A follower has no end to reach. Any other reader gets the whole log, or an error.
        var stopping = query.Follow ? queues.Stopping : CancellationToken.None;
        using var ended = CancellationTokenSource.CreateLinkedTokenSource(cancellation, stopping);
        try
        {
            await WriteAsync(queues[queue], query, auditFormat, isFull, response, ended.Token);
        }
        catch (OperationCanceledException) when (stopping.IsCancellationRequested)
        {
            // The stream ends after a whole entry, since the writer hands on nothing less.
        }
    }

    private static async Task WriteAsync(
        MessageQueue queue,
        AuditQuery query,
        AuditFormat auditFormat,
        bool isFull,
        HttpResponse response,
        CancellationToken cancellation
    )
    {
        await using var entries = queue.ReadAuditAsync(query, cancellation).GetAsyncEnumerator(cancellation);
        response.ContentType = AuditWriter.ContentType(auditFormat);
        var writer = new AuditWriter(response.Body, auditFormat) { IsFull = isFull };
        while (true)
        {
            var next = entries.MoveNextAsync();
            // A follower sees all there is before each wait.
            var mustFlush = query.Follow && !next.IsCompleted;
            var flush = mustFlush ? writer.FlushAsync(cancellation).AsTask() : Task.CompletedTask;
            // The read is awaited even if the flush fails, since a running enumerator cannot be disposed.
            var hasEntry = await next;
            await flush;
            if (!hasEntry)
                break;
            await writer.WriteAsync(entries.Current, cancellation);
        }
        await writer.FlushAsync(cancellation);
    }
}
