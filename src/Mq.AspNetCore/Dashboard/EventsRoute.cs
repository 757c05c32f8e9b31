using Mq.AspNetCore.OpenApi;
using Mq.AspNetCore.Routes;

namespace Mq.AspNetCore.Dashboard;

/// <summary>Pushes snapshots as server-sent events.</summary>
internal sealed class EventsRoute(SnapshotFeed feed, CancellationToken stopping)
{
    public const int MaxWatchers = 64;
    private const string ContentType = "text/event-stream";

    private int _watchers;

    public static void Map(IEndpointRouteBuilder root, ServedQueues queues, CancellationToken stopping) =>
        root.MapGet("/v1/events", new EventsRoute(new SnapshotFeed(queues), stopping).StreamAsync)
            .Called("events", "Streams every queue's status and recent activity, once a second.")
            .Produces<string>(200, ContentType);

    private async Task StreamAsync(HttpResponse response, CancellationToken cancellation)
    {
        using var ended = CancellationTokenSource.CreateLinkedTokenSource(cancellation, stopping);
        try
        {
            if (Interlocked.Increment(ref _watchers) > MaxWatchers)
                throw new MqException(
                    MqError.Full,
                    $"{MaxWatchers} watchers are connected already. Close a dashboard."
                );
            response.ContentType = ContentType;
            response.Headers.CacheControl = "no-store";
            response.Headers["X-Accel-Buffering"] = "no";
            await response.Body.FlushAsync(ended.Token);
            // The next event is asked for only once this one is written, so a slow reader misses events and holds one.
            while (true)
                await response.Body.WriteAsync(await feed.NextAsync().WaitAsync(ended.Token), ended.Token);
        }
        catch (OperationCanceledException) when (ended.IsCancellationRequested)
        {
            // The stream has no other end.
        }
        finally
        {
            Interlocked.Decrement(ref _watchers);
        }
    }
}
