namespace Mq.Rules;

/// <summary>
/// Publishes that wait because max-dedupe-keys is reached. They have a line of their own, so that those who need no
/// new key pass them; but a publish does not pass one whose order it shares.
/// </summary>
internal sealed class DedupeLine(Lanes lanes)
{
    private readonly LinkedList<Command> _line = [];
    private readonly Dictionary<string, int> _orderKeys = [];

    public IReadOnlyCollection<Command> Waiting => _line;

    public Publish? First => (Publish?)_line.First?.Value;

    public bool Contains(Publish publish) => publish.Place?.List == _line;

    /// <summary>Whether a publish that adds so many de-duplication keys must wait behind these.</summary>
    public bool Precedes(Publish publish, int newKeys) => _line.Count > 0
        && (newKeys > 0 || Array.Exists(lanes.All, lane => lane.Keys.Strict) || OrderKeysOf(publish).Any(_orderKeys.ContainsKey));

    public void Add(Publish publish)
    {
        publish.Place?.List?.Remove(publish.Place);
        publish.Place = _line.AddLast(publish);
        foreach (var key in OrderKeysOf(publish))
            _orderKeys[key] = _orderKeys.GetValueOrDefault(key) + 1;
    }

    /// <summary>For a publish that is answered or admitted, which itself takes it out of the line.</summary>
    public void Forget(Publish publish)
    {
        foreach (var key in OrderKeysOf(publish))
        {
            if (--_orderKeys[key] == 0)
                _orderKeys.Remove(key);
        }
    }

    private static IEnumerable<string> OrderKeysOf(Publish publish) => publish.Messages.Select(message => message.Key).OfType<string>();
}
