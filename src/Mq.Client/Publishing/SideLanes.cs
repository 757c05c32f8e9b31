namespace Mq.Client.Publishing;

/// <summary>
/// Where the publishes of one lane wait that a full group has refused. Each has a lane and a request of its own, so it
/// stands in line at the host while its first lane sends the other groups' publishes. All calls hold the lanes' lock.
/// </summary>
internal sealed class SideLanes(Func<PublishLane> createLane)
{
    // Each has a connection open.
    private const int MaxLanes = 64;

    private readonly Dictionary<PendingPublish, (PublishLane Lane, MqException Refusal)> _busy = [];

    // The host remembers each lane's last batch, so lanes are used again.
    private readonly Stack<PublishLane> _idle = [];

    public bool IsFull => _busy.Count == MaxLanes;

    /// <summary>What later publishes must not pass, or null if none waits here.</summary>
    public HeldOrders? Orders()
    {
        if (_busy.Count == 0)
            return null;
        var orders = new HeldOrders();
        foreach (var (publish, (_, refusal)) in _busy)
            orders.Add(publish.Messages, publish.Checkpoint, refusal);
        return orders;
    }

    public void Add(PendingPublish publish, MqException refusal)
    {
        var lane = _idle.TryPop(out var idle) ? idle : createLane();
        _busy.Add(publish, (lane, refusal));
        lane.Add(publish);
    }

    public void OnEnded(PendingPublish publish)
    {
        _busy.Remove(publish, out var busy);
        _idle.Push(busy.Lane);
    }
}
