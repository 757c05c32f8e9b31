namespace Mq.Rules;

/// <summary>
/// Publishes that wait because max-dedupe-keys is reached. They have a line of their own, so that those who need no
/// new key pass them; but a publish does not pass one whose order it shares.
/// </summary>
internal sealed class DedupeWaitList(Lanes lanes)
{
    private readonly LinkedList<Command> _line = [];
    private readonly Dictionary<string, int> _orderKeys = [];

    // Those that need no de-duplication key, and are here only to keep their order.
    private int _followers;

    public IReadOnlyCollection<Command> Waiting => _line;

    public Publish? First => (Publish?)_line.First?.Value;

    public bool Contains(Publish publish) => publish.Place?.List == _line;

    /// <summary>Whether a publish that adds so many de-duplication keys must wait behind these.</summary>
    public bool Precedes(Publish publish, int newKeys) =>
        _line.Count > 0
        && (
            newKeys > 0
            || Array.Exists(lanes.All, lane => lane.Keys.Strict)
            || OrderKeysOf(publish).Any(_orderKeys.ContainsKey)
        );

    public void Add(Publish publish)
    {
        publish.Place?.List?.Remove(publish.Place);
        publish.Place = _line.AddLast(publish);
        _followers += publish.Hashes is null ? 1 : 0;
        foreach (var key in OrderKeysOf(publish))
            _orderKeys[key] = _orderKeys.GetValueOrDefault(key) + 1;
    }

    /// <summary>For a publish that has been answered or admitted, which has itself taken it out of the line.</summary>
    /// <param name="publish">It.</param>
    /// <param name="mainLine">If it may have held a follower back, all return to the front of this, to be sorted again.</param>
    public void Left(Publish publish, LinkedList<Command> mainLine)
    {
        _followers -= publish.Hashes is null ? 1 : 0;
        var sharedItsOrder = false;
        foreach (var key in OrderKeysOf(publish))
        {
            if (--_orderKeys[key] == 0)
                _orderKeys.Remove(key);
            else
                sharedItsOrder = true;
        }
        if (_followers == 0 || !sharedItsOrder)
            return;
        for (; _line.Last?.Value is { } last; _line.RemoveLast())
            last.Place = mainLine.AddFirst(last);
        _orderKeys.Clear();
        _followers = 0;
    }

    private static IEnumerable<string> OrderKeysOf(Publish publish) =>
        publish.Messages.Select(message => message.Key).OfType<string>();
}
