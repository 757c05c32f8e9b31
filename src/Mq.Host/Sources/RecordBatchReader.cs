using System.Diagnostics;
using Mq.Host.Formats;
using Mq.Host.Text;

namespace Mq.Host.Sources;

/// <summary>Records that were read together, and the checkpoint after them.</summary>
internal sealed record RecordBatch(List<InputRecord> Records, FileCheckpoint Checkpoint);

/// <summary>The most that one publish may hold.</summary>
internal readonly record struct BatchLimits(int Records, long Bytes, int RecordBytes);

/// <summary>Reads batches of records from one file, for as long as the part that it has read stays unchanged.</summary>
internal sealed class RecordBatchReader
{
    private readonly RecordReader _reader;
    private readonly BatchLimits _limits;

    // A record that did not fit into the last batch. The next batch starts with it.
    private PositionedRecord? _leftOver;

    // How far the stream has been read. The record reader buffers, so this may be beyond the checkpoint.
    private FileCheckpoint _readAhead;
    private bool _bufferIsUsedUp;
    private long _lastGrewAt = Stopwatch.GetTimestamp();

    /// <exception cref="IOException">The file cannot be read, or has a header that cannot.</exception>
    public RecordBatchReader(SourceFile file, ReadPosition start, InputContext input, BatchLimits limits)
    {
        File = file;
        _limits = limits;
        Checkpoint = FileCheckpoint.At(file, start);
        _readAhead = Checkpoint;
        _reader = RecordReader.Resume(file.Stream, input, start);
    }

    public SourceFile File { get; }

    /// <summary>The checkpoint after the last batch.</summary>
    public FileCheckpoint Checkpoint { get; private set; }

    /// <summary>After the end was reached: a last record that has begun.</summary>
    public Unfinished? Unfinished => _reader.Unfinished;

    /// <summary>How long it is since anything new was read.</summary>
    public TimeSpan QuietTime => Stopwatch.GetElapsedTime(_lastGrewAt);

    /// <summary>
    /// Every record has been returned. Something like an array's "]" may still follow the checkpoint.
    /// </summary>
    public bool HasReadAll => _bufferIsUsedUp && Unfinished is null && File.Length == _readAhead.Offset;

    /// <summary>See <see cref="FileCheckpoint.Length"/>.</summary>
    public long KnownLength => HasReadAll ? Checkpoint.Offset : File.Length;

    /// <summary>Whether <paramref name="file"/> has all that was read, including what is only buffered.</summary>
    public bool Matches(SourceFile file) => _readAhead.Matches(file);

    /// <summary>Whether the file was truncated or rewritten in the part that has been read.</summary>
    public bool FileWasRewritten() => !Matches(File);

    /// <summary>
    /// The next records, or null at the file's present end. Check <see cref="FileWasRewritten"/> first.
    /// </summary>
    public async Task<RecordBatch?> ReadAsync(CancellationToken cancellationToken)
    {
        if (HasReadAll)
            return null;
        var records = new List<InputRecord>();
        var bytes = 0L;
        var end = Checkpoint.ToPosition();
        while (records.Count < _limits.Records)
        {
            var next = _leftOver ?? WithPosition(await _reader.ReadAsync(cancellationToken));
            _leftOver = null;
            _bufferIsUsedUp = next is null;
            if (next is null)
            {
                end = _reader.Position;
                break;
            }

            var (record, recordEnd) = next.Value;
            if (records.Count > 0 && bytes + record.Body.Length > _limits.Bytes)
            {
                _leftOver = next;
                break;
            }
            records.Add(record);
            bytes += record.Body.Length;
            end = recordEnd;
        }
        return FinishBatch(records, end);
    }

    /// <summary>After the end was reached: the record that is complete if the file has paused or ended there.</summary>
    public RecordBatch? TakeUnfinished(InputEnd end)
    {
        if (end < InputEnd.Paused || Unfinished is null)
            return null;
        var record = _reader.TakeBuffered(end);
        _bufferIsUsedUp = record is null;
        return FinishBatch(record is null ? [] : [record.Value], _reader.Position);
    }

    private PositionedRecord? WithPosition(InputRecord? record) =>
        record is null ? null : new PositionedRecord(record.Value, _reader.Position);

    private RecordBatch? FinishBatch(List<InputRecord> records, ReadPosition end)
    {
        var checkpoint = FileCheckpoint.At(File, end);
        var readAhead = FileCheckpoint.At(File, File.Stream.Position);
        // If the file was truncated during the read, these records may mix old content with new, so they are dropped.
        // _readAhead then stays as it is, so the caller too finds that the file was rewritten.
        if (FileWasRewritten())
            return null;
        if (readAhead.Offset != _readAhead.Offset)
            _lastGrewAt = Stopwatch.GetTimestamp();
        _readAhead = readAhead;

        if (HasReadAll)
            checkpoint = checkpoint with { Length = checkpoint.Offset };
        var hasMoved = checkpoint.Offset != Checkpoint.Offset;
        var hasCaughtUp = Checkpoint.UnreadBytes > 0 && checkpoint.UnreadBytes == 0;
        if (!(hasMoved || hasCaughtUp) || checkpoint.Fingerprint is null)
            return null;
        Checkpoint = checkpoint;
        return new RecordBatch(records, checkpoint);
    }

    private readonly record struct PositionedRecord(InputRecord Record, ReadPosition End);
}
