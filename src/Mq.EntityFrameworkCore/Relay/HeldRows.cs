using System.Diagnostics;
using Mq.EntityFrameworkCore.Storage;

namespace Mq.EntityFrameworkCore.Relay;

/// <summary>
/// The rows of one lane that a full group has refused. The lane passes over them, and over the rows that share their
/// group or key, and tries each again now and then.
/// </summary>
/// <remarks>
/// Every step reads the passed rows again, in the same statement as those behind them. A position to go on from could
/// miss a row that was committed late, and so break its key's order.
/// </remarks>
internal sealed class HeldRows
{
    private const int MaxExtraRows = 10_000;
    private const long MaxExtraBytes = 16 << 20;

    private static readonly TimeSpan FirstPause = TimeSpan.FromMilliseconds(100);
    private static readonly TimeSpan LongestPause = TimeSpan.FromSeconds(2);
    private static readonly TimeSpan SweepInterval = TimeSpan.FromSeconds(1);

    private readonly Dictionary<RowKey, Hold> _holds = [];
    private bool _lastWasRetry;
    private long _lastSweep = Stopwatch.GetTimestamp();

    /// <summary>
    /// A slow group makes room within each short wait, so its backlog would never be passed. Now and then the lane
    /// therefore sweeps: it waits for no group, and puts retries off, until it has sent all that can go.
    /// </summary>
    public bool IsSweeping => Stopwatch.GetElapsedTime(_lastSweep) >= SweepInterval;

    /// <summary>How many rows to read beyond a batch, since they may be passed over.</summary>
    public int ExtraRows { get; private set; }

    /// <inheritdoc cref="ExtraRows"/>
    public long ExtraBytes { get; private set; }

    /// <summary>Why a row is held, or null if none is.</summary>
    public MqException? Refusal => _holds.Values.FirstOrDefault()?.Refusal;

    /// <summary>The time until a row is tried again. One must be held.</summary>
    public TimeSpan UntilNextTry => TimeSpan.FromTicks(Math.Max(0, _holds.Values.Min(hold => hold.TimeLeft.Ticks)));

    public bool Contains(RowKey row) => _holds.ContainsKey(row);

    public void Add(RowKey row, MqException refusal)
    {
        var pause = _holds.TryGetValue(row, out var last) ? last.Pause * 2 : FirstPause;
        _holds[row] = new Hold(refusal, Stopwatch.GetTimestamp(), pause < LongestPause ? pause : LongestPause);
    }

    public void Remove(RowKey row) => _holds.Remove(row);

    public void EndSweep() => _lastSweep = Stopwatch.GetTimestamp();

    /// <summary>Returns the rows that may go now: those that pass the held ones, or a held one that is due.</summary>
    /// <param name="rows">The first rows of the lane.</param>
    /// <param name="isQueueFull">The first free row has found the queue full, and must now wait in its line.</param>
    public List<Row> Choose(List<Row> rows, bool isQueueFull)
    {
        if (_holds.Count > 0)
            ForgetMissing(rows);
        if (_holds.Count == 0)
        {
            ExtraRows = 0;
            ExtraBytes = 0;
            return rows;
        }

        var (free, retry) = Sort(rows);
        var passedBytes = rows.Sum(row => (long)row.Content.Length) - free.Sum(row => (long)row.Content.Length);
        ExtraRows = Math.Min(MaxExtraRows, 2 * (rows.Count - free.Count));
        ExtraBytes = Math.Min(MaxExtraBytes, 2 * passedBytes);

        // Retries and free rows take turns, so that many full groups cannot keep the lane busy.
        var retries = retry is not null && (free.Count == 0 || (!_lastWasRetry && !isQueueFull));
        _lastWasRetry = retries;
        return retries ? [retry!] : free;
    }

    private void ForgetMissing(List<Row> rows)
    {
        foreach (var missing in _holds.Keys.Except(rows.Select(row => row.Key)).ToList())
            _holds.Remove(missing);
    }

    /// <summary>Finds the rows that are behind no held one, and the held one that has been due for longest.</summary>
    private (List<Row> Free, Row? Retry) Sort(List<Row> rows)
    {
        var orders = new HeldOrders();
        var free = new List<Row>();
        var due = new List<Row>();
        foreach (var row in rows)
        {
            Message[] content = RowContent.TryRead(row.Content) is { } message ? [message] : [];
            var refusal = orders.Find(content, checkpoint: null);
            if (refusal is not null)
            {
                _holds.Remove(row.Key);
            }
            else if (_holds.TryGetValue(row.Key, out var hold))
            {
                refusal = hold.Refusal;
                // A free row ahead of it may have its key, and so goes first.
                if (IsDue(hold) && free.Count == 0)
                    due.Add(row);
            }

            if (refusal is null)
                free.Add(row);
            else
                orders.Add(content, checkpoint: null, refusal);
        }
        return (free, due.MinBy(row => _holds[row.Key].TimeLeft));
    }

    private bool IsDue(Hold hold) => hold.Age >= (IsSweeping ? LongestPause : hold.Pause);

    private sealed record Hold(MqException Refusal, long Since, TimeSpan Pause)
    {
        public TimeSpan Age => Stopwatch.GetElapsedTime(Since);
        public TimeSpan TimeLeft => Pause - Age;
    }
}
