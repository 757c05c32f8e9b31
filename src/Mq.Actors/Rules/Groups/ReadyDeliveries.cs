using System.Runtime.InteropServices;

namespace Mq.Rules;

/// <summary>
/// Which of a consumer's ready deliveries goes next: the highest priority, then the group whose turn it is, then that
/// group's oldest. A group that is at the consumer's group-concurrency is passed over. Messages with no group are one
/// group with no such limit.
/// </summary>
internal sealed class ReadyDeliveries
{
    private readonly ConsumerGroup _ungrouped = new(name: null);
    private readonly Dictionary<string, ConsumerGroup> _groups = [];
    private readonly ReadyLanes _lanes = new();
    private int _groupConcurrency = int.MaxValue;
    private int _maxRunning;

    // Several calls in a row are about one delivery, and this saves looking its group up for each.
    private ConsumerGroup? _recent;

    /// <summary>How many groups with a name have a delivery that is ready or running.</summary>
    public int GroupCount => _groups.Count;

    public bool HasSeveralGroups => GroupCount > 1 || (GroupCount == 1 && !_ungrouped.IsEmpty);

    /// <summary>How many ready deliveries belong to groups that are at the limit.</summary>
    public int Capped { get; private set; }

    /// <summary>A delivery has become ready whose group may be at its limit with offers of a lower priority.</summary>
    public bool MayBeCappedByLowerOffers { get; set; }

    /// <summary>
    /// Whether what <see cref="Peek"/> returns is of a group that is <see cref="GroupStanding.Due"/>.
    /// </summary>
    public bool NextIsDue => _lanes.Next?.Group.Standing == GroupStanding.Due;

    public void SetLimits(int? groupConcurrency, int maxRunning)
    {
        _groupConcurrency = groupConcurrency ?? int.MaxValue;
        _maxRunning = maxRunning;
        foreach (var group in _groups.Values.Append(_ungrouped))
            UpdateStanding(group);
    }

    public bool IsCapped(string? group) => Find(group)?.Standing == GroupStanding.Capped;

    /// <summary>
    /// Whether the delivery's group is at its limit while it has a ready delivery of a higher priority.
    /// </summary>
    public bool CapsHigherPriority(StoredDelivery started)
    {
        var message = started.Message.Content;
        var group = Find(message.Group);
        return group?.Standing == GroupStanding.Capped && group.HasReadyAbove(message.Priority);
    }

    /// <summary>Whether the delivery's group would still be offered ahead with one offer fewer.</summary>
    public bool HasSpareOffers(StoredDelivery offered) => GroupOf(offered).Started - 1 > _maxRunning;

    public void Add(StoredDelivery delivery)
    {
        var lane = LaneOf(delivery);
        lane.Add(delivery);
        CountReady(lane.Group, 1);
        if (lane.Count > 1)
            return;
        _lanes.Place(lane);
        var hasOtherPriorities = lane.Group.Lanes!.Sibling is not null;
        if (hasOtherPriorities && lane.Group.Name is not null && _groupConcurrency != int.MaxValue)
            MayBeCappedByLowerOffers = true;
    }

    public StoredDelivery? Peek()
    {
        if (_lanes.Next is not { } lane)
            return null;
        _recent = lane.Group;
        return lane.First;
    }

    /// <summary>The first in turn of those with the fewest attempts.</summary>
    public StoredDelivery? PeekLeastAttempted()
    {
        StoredDelivery? least = null;
        foreach (var lane in _lanes.Rings.SelectMany(ring => ring.InTurn()))
        {
            if (lane.Group.Standing == GroupStanding.Capped || least?.Progress.Attempts == 0)
                break;
            var candidate = lane.LeastAttempted;
            if (least is null || candidate.Progress.Attempts < least.Value.Progress.Attempts)
                least = candidate;
        }
        return least;
    }

    /// <summary>
    /// The first in the order of their turns, and after them those of capped groups. No turn is used.
    /// </summary>
    public List<StoredDelivery> PeekMany(int max)
    {
        // A lane shows only its head, so these are taken out and put back.
        var removed = new List<(ReadyLane Lane, StoredDelivery Delivery)>();
        foreach (var ring in _lanes.Rings)
        {
            var turns = new Queue<ReadyLane>(ring.InTurn().Take(max - removed.Count));
            while (removed.Count < max && turns.TryDequeue(out var lane))
            {
                var delivery = lane.First;
                lane.Remove(delivery);
                removed.Add((lane, delivery));
                if (lane.Count > 0)
                    turns.Enqueue(lane);
            }
        }
        foreach (var (lane, delivery) in removed)
            lane.Add(delivery);
        return removed.ConvertAll(entry => entry.Delivery);
    }

    /// <summary>Removes what a peek has just returned. That was its group's turn.</summary>
    public void Remove(StoredDelivery delivery)
    {
        var lane = LaneOf(delivery);
        lane.Remove(delivery);
        lane.Ring!.OnServed(lane);
        OnRemoved(lane);
    }

    /// <summary>For a delivery that has ended while it was ready.</summary>
    public void OnCancelled(StoredDelivery delivery)
    {
        var lane = LaneOf(delivery);
        lane.OnCancelled(delivery);
        OnRemoved(lane);
    }

    /// <summary>For a delivery that is ready again because its offer was recalled.</summary>
    public void GiveTurnBack(StoredDelivery delivery)
    {
        var lane = LaneOf(delivery);
        lane.Ring!.MoveToFront(lane);
    }

    /// <summary>Counts a lease or an offer that begins (1) or ends (-1).</summary>
    public void CountStarted(StoredDelivery delivery, int change)
    {
        var group = GroupOf(delivery);
        group.Started += change;
        UpdateStanding(group);
        ForgetIfEmpty(group);
    }

    /// <summary>Counts a handler that is abandoned (1), or has returned after that (-1).</summary>
    public void CountAbandoned(StoredDelivery delivery, int change)
    {
        var group = GroupOf(delivery);
        group.Abandoned += change;
        UpdateStanding(group);
        ForgetIfEmpty(group);
    }

    private ConsumerGroup? Find(string? name) => name is null ? _ungrouped : _groups.GetValueOrDefault(name);

    private ReadyLane LaneOf(StoredDelivery delivery) => GroupOf(delivery).LaneOf(delivery.Message.Content.Priority);

    private ConsumerGroup GroupOf(StoredDelivery delivery)
    {
        var name = delivery.Message.Content.Group;
        if (name is null)
            return _ungrouped;
        if (_recent?.Name == name)
            return _recent;
        ref var group = ref CollectionsMarshal.GetValueRefOrAddDefault(_groups, name, out _);
        group ??= new ConsumerGroup(name);
        _recent = group;
        return group;
    }

    private void OnRemoved(ReadyLane lane)
    {
        CountReady(lane.Group, -1);
        if (lane.Count > 0)
            return;
        lane.Ring!.Leave(lane);
        ForgetIfEmpty(lane.Group);
    }

    private void CountReady(ConsumerGroup group, int change)
    {
        group.Ready += change;
        if (group.Standing == GroupStanding.Capped)
            Capped += change;
    }

    private void UpdateStanding(ConsumerGroup group)
    {
        var standing = StandingOf(group);
        if (standing == group.Standing)
            return;
        if (group.Standing == GroupStanding.Capped)
            Capped -= group.Ready;
        if (standing == GroupStanding.Capped)
            Capped += group.Ready;
        group.Standing = standing;
        for (var lane = group.Lanes; lane is not null; lane = lane.Sibling)
        {
            if (lane.Count > 0)
                _lanes.Place(lane);
        }
    }

    private GroupStanding StandingOf(ConsumerGroup group)
    {
        if (group.Name is not null && group.Started + group.Abandoned >= _groupConcurrency)
            return GroupStanding.Capped;
        return group.Started > _maxRunning ? GroupStanding.OfferedAhead : GroupStanding.Due;
    }

    private void ForgetIfEmpty(ConsumerGroup group)
    {
        if (group.Name is null || !group.IsEmpty)
            return;
        _groups.Remove(group.Name);
        _recent = null;
    }
}
