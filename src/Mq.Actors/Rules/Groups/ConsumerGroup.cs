namespace Mq.Rules;

/// <summary>One group at one consumer, for as long as it has a delivery there that is ready or running.</summary>
/// <param name="name">Null for the messages that have no group.</param>
internal sealed class ConsumerGroup(string? name)
{
    public string? Name => name;

    /// <summary>The first of its lanes, which are linked by <see cref="ReadyLane.Sibling"/>.</summary>
    public ReadyLane? Lanes { get; private set; }

    public GroupStanding Standing { get; set; }
    public int Ready { get; set; }

    /// <summary>Its open leases, and its offers whether started or not.</summary>
    public int Started { get; set; }

    /// <summary>Its handlers that have ignored their timeout, and still run.</summary>
    public int Abandoned { get; set; }

    public bool IsEmpty => Ready + Started + Abandoned == 0;

    public ReadyLane LaneOf(int priority)
    {
        for (var lane = Lanes; lane is not null; lane = lane.Sibling)
        {
            if (lane.Priority == priority)
                return lane;
        }
        Lanes = new ReadyLane(this, priority, Lanes);
        return Lanes;
    }

    public bool HasReadyAbove(int priority)
    {
        for (var lane = Lanes; lane is not null; lane = lane.Sibling)
        {
            if (lane.Priority > priority && lane.Count > 0)
                return true;
        }
        return false;
    }
}

/// <summary>Whether a group's ready deliveries may go to their consumer. The first goes before the second.</summary>
internal enum GroupStanding
{
    /// <summary>It could miss a turn unless it gets another delivery started or offered.</summary>
    Due,

    /// <summary>It has more offers than the handlers can run, so its next turn is provided for.</summary>
    OfferedAhead,

    /// <summary>It is at the consumer's group-concurrency.</summary>
    Capped,
}
