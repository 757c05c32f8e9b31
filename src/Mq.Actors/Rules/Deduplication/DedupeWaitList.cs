namespace Mq.Rules;

/// <summary>
/// Publishes that wait because max-dedupe-keys is reached. They wait apart, so that those that need no new
/// de-duplication key pass them. But a publish does not pass one whose order it shares.
/// </summary>
internal sealed class DedupeWaitList(LiveConsumers consumers)
{
    private readonly LinkedList<Command> _waiting = [];

    // How many of the waiting messages have each ordering key.
    private readonly Dictionary<string, int> _orderingKeys = [];

    // Publishes that need no de-duplication key, and are here only to keep their order.
    private int _followers;

    public IReadOnlyCollection<Command> All => _waiting;

    public Publish? First => (Publish?)_waiting.First?.Value;

    public bool Contains(Publish publish) => publish.WaitList == _waiting;

    /// <summary>Whether a publish that adds so many de-duplication keys must wait behind these.</summary>
    public bool IsAheadOf(Publish publish, int newKeys)
    {
        if (_waiting.Count == 0)
            return false;
        return newKeys > 0 || consumers.AnyKeepsStrictOrder || OrderingKeysOf(publish).Any(_orderingKeys.ContainsKey);
    }

    public void Add(Publish publish)
    {
        publish.WaitAtEndOf(_waiting);
        if (publish.DedupeHashes is null)
            _followers++;
        foreach (var key in OrderingKeysOf(publish))
            _orderingKeys[key] = _orderingKeys.GetValueOrDefault(key) + 1;
    }

    /// <summary>For a publish that has been admitted or refused, which has already taken it off this list.</summary>
    /// <param name="publish">The publish that has left.</param>
    /// <param name="waitingForRoom">If it may have held a follower back, all return to the front of this list.</param>
    public void OnLeft(Publish publish, LinkedList<Command> waitingForRoom)
    {
        if (publish.DedupeHashes is null)
            _followers--;
        var sharedItsOrder = false;
        foreach (var key in OrderingKeysOf(publish))
        {
            _orderingKeys[key]--;
            if (_orderingKeys[key] == 0)
                _orderingKeys.Remove(key);
            else
                sharedItsOrder = true;
        }
        if (_followers == 0 || !sharedItsOrder)
            return;

        while (_waiting.Last is { } last)
            last.Value.WaitAtFrontOf(waitingForRoom);
        _orderingKeys.Clear();
        _followers = 0;
    }

    private static IEnumerable<string> OrderingKeysOf(Publish publish) =>
        publish.Messages.Select(message => message.Key).OfType<string>();
}
