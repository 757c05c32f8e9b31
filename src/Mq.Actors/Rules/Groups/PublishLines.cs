namespace Mq.Rules;

/// <summary>
/// The order that waiting publishes keep where one can be held by its group, and so be passed. Each stands in a line
/// for every group, key, checkpoint and numbering producer that it has, and may go only when it is the first in all.
/// </summary>
internal sealed class PublishLines(LiveConsumers consumers)
{
    private readonly Dictionary<LineName, Line> _lines = [];
    private readonly Dictionary<string, Line> _groupLines = [];
    private readonly Dictionary<Publish, List<LinkedListNode<Publish>>> _places = [];

    internal enum Kind
    {
        Group,
        Key,
        StrictOrder,
        Checkpoint,
        Producer,
    }

    public IEnumerable<Line> OfGroups => _groupLines.Values;

    public Line? OfGroup(string group) => _groupLines.GetValueOrDefault(group);

    /// <summary>The lines that the publish stands in, or would.</summary>
    public IEnumerable<Line> Of(Publish publish)
    {
        if (_lines.Count == 0)
            return [];
        if (_places.TryGetValue(publish, out var places))
            return places.Select(place => (Line)place.List!);
        return NamesOf(publish).Select(name => _lines.GetValueOrDefault(name)).OfType<Line>();
    }

    /// <summary>The first of a line in which the publish is not the first, or null if it may go.</summary>
    public Publish? FirstAheadOf(Publish publish)
    {
        if (_lines.Count == 0)
            return null;
        return Of(publish).Select(line => line.First!.Value).FirstOrDefault(first => first != publish);
    }

    public void Join(Publish publish)
    {
        var places = new List<LinkedListNode<Publish>>();
        foreach (var name in NamesOf(publish).Distinct())
        {
            if (!_lines.TryGetValue(name, out var line))
            {
                line = new Line(name);
                _lines.Add(name, line);
                if (line.IsOfGroup)
                    _groupLines.Add(name.Text, line);
            }
            places.Add(line.AddLast(publish));
            line.Bytes += publish.Bytes;
        }
        _places.Add(publish, places);
    }

    /// <summary>Returns the publishes that this makes the first of a line.</summary>
    public List<Publish> Leave(Publish publish)
    {
        var movedUp = new List<Publish>();
        if (!_places.Remove(publish, out var places))
            return movedUp;
        foreach (var place in places)
        {
            var line = (Line)place.List!;
            if (place is { Previous: null, Next: { } next })
                movedUp.Add(next.Value);
            line.Remove(place);
            line.Bytes -= publish.Bytes;
            if (line.Count > 0)
                continue;
            _lines.Remove(line.Name);
            if (line.IsOfGroup)
                _groupLines.Remove(line.Name.Text);
        }
        return movedUp;
    }

    private IEnumerable<LineName> NamesOf(Publish publish)
    {
        if (consumers.AnyKeepsStrictOrder)
            yield return new LineName(Kind.StrictOrder, "");
        if (publish.Checkpoint is { } checkpoint)
            yield return new LineName(Kind.Checkpoint, checkpoint.Name);
        if (publish.Sequence is { } sequence)
            yield return new LineName(Kind.Producer, sequence.Producer);
        foreach (var message in publish.Messages)
        {
            if (message.Group is { } group)
                yield return new LineName(Kind.Group, group);
            if (message.Key is { } key)
                yield return new LineName(Kind.Key, key);
        }
    }

    internal readonly record struct LineName(Kind Kind, string Text);

    internal sealed class Line(LineName name) : LinkedList<Publish>
    {
        public LineName Name => name;
        public bool IsOfGroup => name.Kind == Kind.Group;
        public long Bytes { get; set; }
    }
}
