using System.Numerics;

namespace Mq.Rules;

/// <summary>The lanes that have deliveries, in a ring for each priority and <see cref="GroupStanding"/>.</summary>
internal sealed class ReadyLanes
{
    private const int Priorities = StoredDelivery.HighestPriority + 1;

    // The rings that may start come first, in the order in which they do. Those of capped groups follow.
    private const int StartableRings = 2 * Priorities;

    private readonly TurnRing<ReadyLane>?[] _rings = new TurnRing<ReadyLane>?[StartableRings + Priorities];

    // A bit for each ring that may have a lane.
    private int _occupied;

    /// <summary>The lane whose turn it is, among those that are not capped.</summary>
    public ReadyLane? Next
    {
        get
        {
            while (true)
            {
                var index = BitOperations.TrailingZeroCount(_occupied);
                if (index >= StartableRings)
                    return null;
                if (_rings[index]!.First is { } lane)
                    return lane;
                _occupied &= ~(1 << index);
            }
        }
    }

    /// <summary>The rings in the order in which they are served, and last those of capped groups.</summary>
    public IEnumerable<TurnRing<ReadyLane>> Rings => _rings.OfType<TurnRing<ReadyLane>>();

    /// <summary>Puts the lane into the ring for its group's standing, at the end.</summary>
    public void Place(ReadyLane lane)
    {
        var level = StoredDelivery.HighestPriority - lane.Priority;
        var index = lane.Group.Standing switch
        {
            GroupStanding.Due => 2 * level,
            GroupStanding.OfferedAhead => (2 * level) + 1,
            _ => StartableRings + level,
        };
        lane.Ring?.Leave(lane);
        _rings[index] ??= new TurnRing<ReadyLane>();
        _rings[index]!.Join(lane);
        _occupied |= 1 << index;
    }
}
