namespace Mq.Cluster.Discovery;

/// <summary>
/// Tells which listed nodes have stopped beating. It counts only time in which this node could read the table, so no
/// clocks are compared, and an outage of the database makes nobody look silent.
/// </summary>
internal sealed class BeatWatch
{
    private static readonly TimeSpan SilenceLimit = TimeSpan.FromSeconds(5);

    private Dictionary<string, Watched> _rows = [];

    public List<NodeRow> Silent => [.. _rows.Values.Where(one => one.Silence >= SilenceLimit).Select(one => one.Row)];

    /// <param name="rows">The other nodes' rows, as they are now.</param>
    /// <param name="waited">How long this node has waited since it last read them.</param>
    public void Observe(IEnumerable<NodeRow> rows, TimeSpan waited) =>
        _rows = rows.ToDictionary(row => row.Id, row => new Watched(row, SilenceOf(row, waited)));

    private TimeSpan SilenceOf(NodeRow row, TimeSpan waited) =>
        _rows.TryGetValue(row.Id, out var before) && before.Row.Beat == row.Beat
            ? before.Silence + waited
            : TimeSpan.Zero;

    private sealed record Watched(NodeRow Row, TimeSpan Silence);
}
