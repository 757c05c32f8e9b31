namespace Mq.Rules;

/// <summary>
/// The offers that wait at a consumer's actor for a handler. Groups take turns here too, so a group's first offer
/// passes the many that another was offered ahead, and none of those has to be recalled.
/// </summary>
internal sealed class OfferQueue
{
    // These start first: the promised offers, and all others for as long as none has a group.
    private Queue<Attempt> _inOrder = [];

    // One for each priority, made with its first offer.
    private readonly OfferTurns?[] _turns = new OfferTurns?[StoredDelivery.HighestPriority + 1];
    private int _takingTurns;

    /// <summary>Recalled offers count until they are passed over or dropped.</summary>
    public int Count => _inOrder.Count + _takingTurns;

    public void Add(Attempt offer)
    {
        if (offer.IsPromised || (_takingTurns == 0 && offer.Message.Group is null))
        {
            _inOrder.Enqueue(offer);
            return;
        }
        if (_takingTurns == 0)
            BeginTurns();
        AddToTurns(offer);
    }

    /// <summary>The offer that starts next, or null. It may have been recalled.</summary>
    public Attempt? Take()
    {
        if (_inOrder.TryDequeue(out var first))
            return first;
        for (var priority = StoredDelivery.HighestPriority; _takingTurns > 0; priority--)
        {
            if (_turns[priority]?.Take() is not { } offer)
                continue;
            _takingTurns--;
            return offer;
        }
        return null;
    }

    public void DropRecalled()
    {
        _inOrder = new Queue<Attempt>(_inOrder.Where(offer => !offer.IsRecalled));
        foreach (var turns in _turns)
            _takingTurns -= turns?.DropRecalled() ?? 0;
    }

    private void BeginTurns()
    {
        for (var left = _inOrder.Count; left > 0; left--)
        {
            var offer = _inOrder.Dequeue();
            if (offer.IsPromised)
                _inOrder.Enqueue(offer);
            else
                AddToTurns(offer);
        }
    }

    private void AddToTurns(Attempt offer)
    {
        var priority = offer.Message.Priority;
        _turns[priority] ??= new OfferTurns();
        _turns[priority]!.Add(offer);
        _takingTurns++;
    }
}
