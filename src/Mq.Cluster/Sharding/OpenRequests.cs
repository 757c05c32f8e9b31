namespace Mq.Cluster.Sharding;

/// <summary>The requests of other nodes that a partition has not answered yet. It belongs to one actor.</summary>
internal sealed class OpenRequests
{
    /// <summary>A request is abandoned when no heartbeat has named it for so many ticks.</summary>
    private const int MaxSilentTicks = 15;

    private readonly Dictionary<Guid, OpenRequest> _requests = [];
    private long _ticks;

    public bool IsEmpty => _requests.Count == 0;

    /// <summary>Returns a token that is cancelled when the request is abandoned.</summary>
    public CancellationToken Add(Guid id)
    {
        var abandoned = new CancellationTokenSource();
        _requests[id] = new OpenRequest(abandoned, LastHeartbeat: _ticks);
        return abandoned.Token;
    }

    public void Remove(Guid id) => _requests.Remove(id);

    public void Abandon(Guid id)
    {
        if (_requests.TryGetValue(id, out var request))
            request.Abandoned.Cancel();
    }

    /// <summary>Keeps these requests alive. Returns those of them that are not open.</summary>
    public Guid[] OnHeartbeat(Guid[] ids)
    {
        var unknown = new List<Guid>();
        foreach (var id in ids)
        {
            if (_requests.TryGetValue(id, out var request))
                _requests[id] = request with { LastHeartbeat = _ticks };
            else
                unknown.Add(id);
        }
        return [.. unknown];
    }

    public void OnTick()
    {
        _ticks++;
        var silent = _requests.Values.Where(request => _ticks - request.LastHeartbeat > MaxSilentTicks).ToList();
        foreach (var request in silent)
            request.Abandoned.Cancel();
    }

    private readonly record struct OpenRequest(CancellationTokenSource Abandoned, long LastHeartbeat);
}
