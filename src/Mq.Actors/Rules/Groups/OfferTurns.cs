using System.Runtime.InteropServices;

namespace Mq.Rules;

/// <summary>
/// An <see cref="OfferQueue"/>'s offers of one priority: the groups in turn, and each group's oldest first.
/// </summary>
internal sealed class OfferTurns
{
    // No group has an empty name.
    private const string NoGroup = "";

    private readonly Dictionary<string, Lane> _lanes = [];
    private readonly TurnRing<Lane> _ring = new();

    public void Add(Attempt offer)
    {
        var group = offer.Message.Group ?? NoGroup;
        ref var lane = ref CollectionsMarshal.GetValueRefOrAddDefault(_lanes, group, out _);
        if (lane is null)
        {
            lane = new Lane(group);
            _ring.Join(lane);
        }
        lane.Add(offer);
    }

    public Attempt? Take()
    {
        if (_ring.First is not { } lane)
            return null;
        var offer = lane.Take();
        if (!offer.IsRecalled)
            _ring.OnServed(lane);
        ForgetIfEmpty(lane);
        return offer;
    }

    /// <summary>Returns how many there were.</summary>
    public int DropRecalled()
    {
        var dropped = 0;
        foreach (var lane in _ring.InTurn())
        {
            var offers = new List<Attempt>();
            while (!lane.IsEmpty)
                offers.Add(lane.Take());
            dropped += offers.RemoveAll(offer => offer.IsRecalled);
            offers.ForEach(lane.Add);
            ForgetIfEmpty(lane);
        }
        return dropped;
    }

    private void ForgetIfEmpty(Lane lane)
    {
        if (!lane.IsEmpty)
            return;
        _ring.Leave(lane);
        _lanes.Remove(lane.Group);
    }

    private sealed class Lane(string group) : TurnTaker<Lane>
    {
        // Where groups are many, most have one offer, and so need no heap.
        private Attempt? _only;
        private PriorityQueue<Attempt, long>? _heap;

        public string Group => group;

        public bool IsEmpty => _heap is null ? _only is null : _heap.Count == 0;

        public void Add(Attempt offer)
        {
            if (_only is not null)
            {
                _heap = new PriorityQueue<Attempt, long>();
                _heap.Enqueue(_only, _only.MessageId.Number);
                _only = null;
            }
            if (_heap is null)
                _only = offer;
            else
                _heap.Enqueue(offer, offer.MessageId.Number);
        }

        public Attempt Take()
        {
            var offer = _only ?? _heap!.Dequeue();
            _only = null;
            return offer;
        }
    }
}
