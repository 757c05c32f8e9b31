using Mq.Host.Formats;

namespace Mq.Host.Cli.Files;

/// <summary>
/// Holds the records that have been read and not yet accepted, and reads ahead no further than one batch.
/// </summary>
/// <param name="reader">The input.</param>
/// <param name="numbering">What the records are known by.</param>
/// <param name="isPipe">The input is a pipe, whose writer may pause.</param>
internal sealed class RecordBuffer(RecordReader reader, Numbering numbering, bool isPipe)
{
    // How long a batch waits in all for more records from a pipe.
    private static readonly TimeSpan Linger = TimeSpan.FromMilliseconds(50);

    private readonly IAsyncEnumerator<InputRecord> _input = reader.ReadAllAsync().GetAsyncEnumerator();
    private readonly List<NumberedRecord> _records = [];

    // A read that a pause has left unfinished is taken up by the next fill.
    private Task<InputRecord?>? _pendingRead;
    private bool _ended;
    private long _recordsRead;

    /// <summary>Records that begin in an earlier line are passed over, and bad ones that end in one.</summary>
    public long FromLine { get; init; }

    /// <summary>Earlier JSON values are passed over.</summary>
    public long FromValue { get; init; }

    public IReadOnlyList<NumberedRecord> Records => _records;

    /// <summary>The size of <see cref="Records"/>.</summary>
    public long Bytes { get; private set; }

    /// <summary>Why the record after <see cref="Records"/> cannot be sent. Nothing is read past it.</summary>
    public string? Problem { get; private set; }

    /// <summary>
    /// Reads until so many records or bytes are held, or the input ends. With <paramref name="stopOnPause"/>, what a
    /// slow writer has written is returned now, and not when the buffer is full.
    /// </summary>
    public async Task FillAsync(int maxRecords, long maxBytes, bool stopOnPause, CancellationToken cancellation)
    {
        Task? linger = null;
        while (!_ended && _records.Count < maxRecords && Bytes < maxBytes)
        {
            _pendingRead ??= ReadRecordAsync();
            var hasPaused = isPipe && !_pendingRead.IsCompleted;
            if (stopOnPause && hasPaused && _records.Count > 0)
            {
                linger ??= Task.Delay(Linger, cancellation);
                var first = await Task.WhenAny(_pendingRead, linger);
                if (first == linger)
                    return;
            }

            var record = await _pendingRead.WaitAsync(cancellation);
            _pendingRead = null;
            if (record is null)
                _ended = true;
            else
                Add(record.Value);
        }
    }

    public void RemoveFirst(int count)
    {
        Bytes -= _records.Take(count).Sum(record => (long)record.Body.Length);
        _records.RemoveRange(0, count);
    }

    private void Add(InputRecord record)
    {
        var count = ++_recordsRead;
        // A quote that is never closed swallows the rows after it, so a bad record counts in all of its lines.
        var line = record.Problem is null ? record.FirstLine : record.LastLine;
        if (line < FromLine || count < FromValue)
            return;
        if (record.Problem is not null)
        {
            Problem = record.Problem;
            _ended = true;
            return;
        }
        _records.Add(
            numbering.CountsValues
                ? new NumberedRecord(count, count, record.Body)
                : new NumberedRecord(record.FirstLine, record.LastLine, record.Body)
        );
        Bytes += record.Body.Length;
    }

    private async Task<InputRecord?> ReadRecordAsync()
    {
        var hasRecord = await _input.MoveNextAsync();
        return hasRecord ? _input.Current : null;
    }
}
