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

    private HeldOrders? _orders;

    /// <summary>
    /// The lane's unsent publishes up to this one are known to be held, so the next batch need not look again.
    /// </summary>
    public LinkedListNode<PendingPublish>? LastHeld { get; private set; }

    public bool IsFull => _busy.Count == MaxLanes;

    /// <summary>What later publishes must not pass, or null if none waits here.</summary>
    public HeldOrders? Orders()
    {
        if (_busy.Count == 0)
            return null;
        if (_orders is not null)
            return _orders;
        _orders = new HeldOrders();
        foreach (var (publish, (_, refusal)) in _busy)
            _orders.Add(publish.Messages, publish.Checkpoint, refusal);
        return _orders;
    }

    /// <summary>
    /// For an unsent publish that has to follow one of the <see cref="Orders"/>, and so holds others too.
    /// </summary>
    public void AddHeld(PendingPublish publish)
    {
        _orders!.Add(publish.OrderedAs, publish.Checkpoint, publish.HeldBy!);
        LastHeld = publish.Node;
    }

    /// <summary>
    /// Has all unsent publishes looked at again, since one has left or gone ahead of those that were held.
    /// </summary>
    public void ForgetHeld()
    {
        _orders = null;
        LastHeld = null;
    }

    public void Add(PendingPublish publish, MqException refusal)
    {
        var lane = _idle.TryPop(out var idle) ? idle : createLane();
        _busy.Add(publish, (lane, refusal));
        lane.Add(publish);
        ForgetHeld();
    }

    public void OnEnded(PendingPublish publish)
    {
        _busy.Remove(publish, out var busy);
        _idle.Push(busy.Lane);
        ForgetHeld();
    }
}
