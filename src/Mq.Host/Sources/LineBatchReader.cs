using System.Diagnostics;
using Mq.Host.Text;

namespace Mq.Host.Sources;

/// <summary>Lines that were read together, and the checkpoint after them.</summary>
internal sealed record LineBatch(List<Line> Lines, FileCheckpoint Checkpoint);

/// <summary>The most that one publish may hold.</summary>
internal readonly record struct BatchLimits(int Lines, long Bytes, int LineBytes);

/// <summary>Reads batches of lines from one file, for as long as the part that it has read stays unchanged.</summary>
internal sealed class LineBatchReader
{
    private readonly LineReader _reader;
    private readonly BatchLimits _limits;

    // A line that did not fit into the last batch. The next batch starts with it.
    private PositionedLine? _leftOver;

    // How far the stream has been read. The line reader buffers, so this may be beyond the checkpoint.
    private FileCheckpoint _readAhead;
    private long _lastGrewAt = Stopwatch.GetTimestamp();

    public LineBatchReader(SourceFile file, LinePosition start, SourceSettings settings, BatchLimits limits)
    {
        File = file;
        _limits = limits;
        Checkpoint = FileCheckpoint.At(file, start);
        _readAhead = Checkpoint;
        file.Stream.Position = start.Offset;
        var encoding = settings.Encoding;
        // A line reader that starts in the middle does not see the bytes that tell the encoding.
        if (start.Offset > 0)
            encoding = TextEncodings.Detect(file.ReadFirstBytes(), settings.Encoding);
        _reader = new LineReader(file.Stream, limits.LineBytes, encoding, "source.encoding", start);
    }

    public SourceFile File { get; }

    /// <summary>The checkpoint after the last batch.</summary>
    public FileCheckpoint Checkpoint { get; private set; }

    /// <summary>The number of a last line that has no line end yet.</summary>
    public long? UnfinishedLineNumber => _reader.HasUnfinishedLine ? _reader.Position.Lines + 1 : null;

    /// <summary>How long it is since anything new was read.</summary>
    public TimeSpan QuietTime => Stopwatch.GetElapsedTime(_lastGrewAt);

    /// <summary>Whether <paramref name="file"/> has all that was read, including what is only buffered.</summary>
    public bool Matches(SourceFile file) => _readAhead.Matches(file);

    /// <summary>Whether the file was truncated or rewritten in the part that has been read.</summary>
    public bool FileWasRewritten() => !Matches(File);

    /// <summary>
    /// The next lines, or null at the file's present end. Check <see cref="FileWasRewritten"/> first.
    /// </summary>
    /// <param name="withUnfinished">At the end, take a last line that has no line end.</param>
    /// <param name="cancellationToken">Cancels the read.</param>
    public async Task<LineBatch?> ReadAsync(bool withUnfinished, CancellationToken cancellationToken)
    {
        if (!withUnfinished && HasNothingToRead())
            return null;
        var lines = new List<Line>();
        var bytes = 0L;
        var end = Checkpoint.ToPosition();
        while (lines.Count < _limits.Lines)
        {
            var next = _leftOver ?? await ReadLineAsync(withUnfinished, cancellationToken);
            _leftOver = null;
            if (next is null)
            {
                end = _reader.Position;
                break;
            }

            var (line, lineEnd) = next.Value;
            if (lines.Count > 0 && bytes + line.Body.Length > _limits.Bytes)
            {
                _leftOver = next;
                break;
            }
            lines.Add(line);
            bytes += line.Body.Length;
            end = lineEnd;
        }
        return FinishBatch(lines, end);
    }

    private async ValueTask<PositionedLine?> ReadLineAsync(bool withUnfinished, CancellationToken cancellationToken)
    {
        var line = await _reader.ReadAsync(cancellationToken);
        // An unfinished line is taken only if this batch has read no new bytes, which may be more of it.
        if (line is null && withUnfinished && File.Stream.Position == _readAhead.Offset)
            line = _reader.TakeUnfinishedLine();
        return line is null ? null : new PositionedLine(line.Value, _reader.Position);
    }

    private bool HasNothingToRead() =>
        _leftOver is null && File.Length == _readAhead.Offset && _reader.Position.Offset == _readAhead.Offset;

    private LineBatch? FinishBatch(List<Line> lines, LinePosition end)
    {
        var checkpoint = FileCheckpoint.At(File, end);
        var readAhead = FileCheckpoint.At(File, new LinePosition(File.Stream.Position, Lines: 0, AfterCr: false));
        // If the file was truncated during the read, these lines may mix old content with new, so they are dropped.
        // _readAhead then stays as it is, so the caller too finds that the file was rewritten.
        if (FileWasRewritten())
            return null;
        if (readAhead.Offset != _readAhead.Offset)
            _lastGrewAt = Stopwatch.GetTimestamp();
        _readAhead = readAhead;
        if (end.Offset == Checkpoint.Offset || checkpoint.Fingerprint is null)
            return null;
        Checkpoint = checkpoint;
        return new LineBatch(lines, checkpoint);
    }

    private readonly record struct PositionedLine(Line Line, LinePosition End);
}
