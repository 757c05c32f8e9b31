using System.Diagnostics;
using System.Text.Json;
using Mq.AspNetCore.Routes;
using Mq.Client.Wire;

namespace Mq.AspNetCore.Dashboard;

/// <summary>Makes at most one event a second, shared by all watchers, and none unless one of them asks.</summary>
internal sealed class SnapshotFeed(ServedQueues queues)
{
    private static readonly TimeSpan Interval = TimeSpan.FromSeconds(1);
    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(3);

    private readonly Dictionary<string, RecentActivity> _activity = [];
    private readonly Lock _gate = new();
    private Task<byte[]>? _next;
    private long _taken;

    public Task<byte[]> NextAsync()
    {
        lock (_gate)
            return _next is { IsCompleted: false } ? _next : _next = Task.Run(MakeAsync);
    }

    private async Task<byte[]> MakeAsync()
    {
        if (Interval - Stopwatch.GetElapsedTime(_taken) is { Ticks: > 0 } early)
            await Task.Delay(early);
        _taken = Stopwatch.GetTimestamp();
        var json = JsonSerializer.SerializeToUtf8Bytes(await TakeAsync(DateTime.UtcNow), DashboardJson.Api.Snapshot);
        return [.. "data: "u8, .. json, .. "\n\n"u8];
    }

    private async Task<Snapshot> TakeAsync(DateTime now)
    {
        try
        {
            var declared = await Task.WhenAll(queues.All.Select(queue => TakeAsync(queue, now)));
            return new Snapshot(
                now,
                declared,
                queues.ClusterStatus,
                Stranded: queues.All.Stranded.Count > 0 ? queues.All.Stranded : null
            );
        }
        catch (MqException e)
        {
            return new Snapshot(now, [], Problem: e.Message);
        }
    }

    private async Task<QueueSnapshot> TakeAsync(MessageQueue queue, DateTime now)
    {
        if (!_activity.TryGetValue(queue.Name, out var activity))
            _activity.Add(queue.Name, activity = new RecentActivity(queue));
        using var deadline = new CancellationTokenSource(Patience);
        var problem = queue.Problem;
        QueueAnswer? status = null;
        try
        {
            if (problem is null)
            {
                status = await queues.StatusAsync(queue, deadline.Token).WaitAsync(deadline.Token);
                await activity.RefreshAsync(now, deadline.Token);
            }
        }
        catch (MqException e)
        {
            problem = e.Message;
        }
        catch (OperationCanceledException)
        {
            problem = status is null
                ? $"Queue '{queue.Name}' has not answered for {Patience.TotalSeconds} seconds."
                : null;
        }
        return new QueueSnapshot(
            queue.Name,
            problem is null ? status : null,
            problem,
            activity.Lines,
            activity.Sampled
        );
    }
}
