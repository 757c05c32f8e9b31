using System.Diagnostics;
using System.Text.Json;
using Mq.AspNetCore.Routes;

namespace Mq.AspNetCore.Dashboard;

/// <summary>Makes at most one event a second, shared by all subscribers, and none unless one of them asks.</summary>
internal sealed class StatusEventFeed(ServedQueues queues)
{
    private static readonly TimeSpan Interval = TimeSpan.FromSeconds(1);
    private static readonly TimeSpan QueueTimeout = TimeSpan.FromSeconds(3);

    private readonly Dictionary<string, RecentActivity> _activityByQueue = [];
    private readonly Lock _lock = new();
    private Task<byte[]>? _nextEvent;
    private long _lastEventTimestamp;

    /// <summary>The next event, as the bytes of a server-sent event.</summary>
    public Task<byte[]> NextAsync()
    {
        lock (_lock)
        {
            if (_nextEvent is null || _nextEvent.IsCompleted)
                _nextEvent = Task.Run(MakeEventAsync);
            return _nextEvent;
        }
    }

    private async Task<byte[]> MakeEventAsync()
    {
        var untilDue = Interval - Stopwatch.GetElapsedTime(_lastEventTimestamp);
        if (untilDue > TimeSpan.Zero)
            await Task.Delay(untilDue);
        _lastEventTimestamp = Stopwatch.GetTimestamp();

        var status = await ReadHostAsync(DateTime.UtcNow);
        var json = JsonSerializer.SerializeToUtf8Bytes(status, DashboardJson.Api.StatusEvent);
        return [.. "data: "u8, .. json, .. "\n\n"u8];
    }

    private async Task<StatusEvent> ReadHostAsync(DateTime now)
    {
        try
        {
            var overviews = await Task.WhenAll(queues.All.Select(queue => ReadQueueAsync(queue, now)));
            return new StatusEvent(now, overviews, queues.ClusterStatus, Stranded: queues.Stranded);
        }
        catch (MqException e)
        {
            return new StatusEvent(now, Queues: [], Problem: e.Message);
        }
    }

    private async Task<QueueOverview> ReadQueueAsync(MessageQueue queue, DateTime now)
    {
        var activity = ActivityOf(queue);
        if (queue.Problem is { } problem)
            return Failed(problem);

        using var deadline = new CancellationTokenSource(QueueTimeout);
        try
        {
            var status = await queues.StatusAsync(queue, deadline.Token).WaitAsync(deadline.Token);
            await TryRefreshAsync(activity, now, deadline.Token);
            return new QueueOverview(queue.Name, status, Problem: null, activity.Lines, activity.Sampled);
        }
        catch (MqException e)
        {
            return Failed(e.Message);
        }
        catch (OperationCanceledException)
        {
            return Failed($"Queue '{queue.Name}' has not answered for {QueueTimeout.TotalSeconds} seconds.");
        }

        QueueOverview Failed(string cause) => new(queue.Name, Status: null, cause, activity.Lines, activity.Sampled);
    }

    private static async Task TryRefreshAsync(RecentActivity activity, DateTime now, CancellationToken deadline)
    {
        try
        {
            await activity.RefreshAsync(now, deadline);
        }
        catch (OperationCanceledException)
        {
            // The status is still worth showing, with the activity as it was.
        }
    }

    private RecentActivity ActivityOf(MessageQueue queue)
    {
        if (!_activityByQueue.TryGetValue(queue.Name, out var activity))
        {
            activity = new RecentActivity(queue);
            _activityByQueue.Add(queue.Name, activity);
        }
        return activity;
    }
}
