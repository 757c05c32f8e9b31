using Mq.AspNetCore.OpenApi;
using Mq.AspNetCore.Routes;

namespace Mq.AspNetCore.Dashboard;

/// <summary>Pushes the status of the host to the dashboard, as server-sent events.</summary>
internal sealed class EventsRoute(StatusEventFeed feed, CancellationToken stopping)
{
    public const int MaxSubscribers = 64;
    private const string ContentType = "text/event-stream";

    private int _subscribers;

    public static void Map(IEndpointRouteBuilder root, ServedQueues queues, CancellationToken stopping)
    {
        var route = new EventsRoute(new StatusEventFeed(queues), stopping);
        root.MapGet("/v1/events", route.StreamAsync)
            .WithNameAndSummary("events", "Streams every queue's status and recent activity, once a second.")
            .Produces<string>(StatusCodes.Status200OK, ContentType);
    }

    private async Task StreamAsync(HttpResponse response, CancellationToken cancellation)
    {
        using var ended = CancellationTokenSource.CreateLinkedTokenSource(cancellation, stopping);
        try
        {
            var subscribers = Interlocked.Increment(ref _subscribers);
            if (subscribers > MaxSubscribers)
                throw TooManySubscribers();
            response.ContentType = ContentType;
            response.Headers.CacheControl = "no-store";
            response.Headers["X-Accel-Buffering"] = "no";
            await response.Body.FlushAsync(ended.Token);
            // An event is asked for only once the one before is written, so a slow reader misses events and never
            // holds more than one.
            while (true)
            {
                var statusEvent = await feed.NextAsync().WaitAsync(ended.Token);
                await response.Body.WriteAsync(statusEvent, ended.Token);
            }
        }
        catch (OperationCanceledException) when (ended.IsCancellationRequested)
        {
            // The stream has no other end.
        }
        finally
        {
            Interlocked.Decrement(ref _subscribers);
        }
    }

    private static MqException TooManySubscribers() =>
        new(MqError.Full, $"{MaxSubscribers} watchers are connected already. Close a dashboard.");
}
