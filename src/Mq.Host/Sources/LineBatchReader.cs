using System.Diagnostics;
using Mq.Host.Text;

namespace Mq.Host.Sources;

/// <summary>Lines that were read together, and the place behind them.</summary>
internal sealed record LineBatch(List<Line> Lines, FileCheckpoint Checkpoint);

/// <summary>The most that one publish may hold.</summary>
internal readonly record struct BatchLimits(int Lines, long Bytes, int LineBytes);

/// <summary>Reads batches from one file, from a place on, for as long as what it has read stays as it was.</summary>
internal sealed class LineBatchReader
{
    private readonly LineReader _reader;
    private readonly BatchLimits _limits;
    private (Line Line, LinePosition Behind)? _leftOver;
    private FileCheckpoint _readAhead;
    private long _grew = Stopwatch.GetTimestamp();

    public LineBatchReader(SourceFile file, LinePosition from, SourceSettings settings, BatchLimits limits)
    {
        (File, _limits) = (file, limits);
        Checkpoint = _readAhead = FileCheckpoint.At(file, from);
        file.Stream.Position = from.Offset;
        var encoding = settings.Encoding;
        if (from.Offset > 0)
            TextEncodings.TryDetect(file.Start(), encoding, complete: true, out encoding);
        _reader = new LineReader(file.Stream, limits.LineBytes, encoding, "source.encoding", from);
    }

    public SourceFile File { get; }

    /// <summary>The place behind the last batch.</summary>
    public FileCheckpoint Checkpoint { get; private set; }

    /// <summary>The number of a last line that has no line end yet.</summary>
    public long? WaitingLine => _reader.HasUnfinishedLine ? _reader.Position.Lines + 1 : null;

    /// <summary>How long it is since anything new was read.</summary>
    public TimeSpan Quiet => Stopwatch.GetElapsedTime(_grew);

    /// <summary>All that was read, what is only buffered too, is also in <paramref name="file"/>.</summary>
    public bool IsIn(SourceFile file) => _readAhead.Fits(file);

    /// <summary>The next lines, or null at the file's present end. Check <see cref="IsIn"/> on the file first.</summary>
    /// <param name="withUnfinished">At the end, take a last line that has no line end.</param>
    /// <param name="cancellationToken">Abandons the reading.</param>
    public async Task<LineBatch?> ReadAsync(bool withUnfinished, CancellationToken cancellationToken)
    {
        if (
            _leftOver is null
            && !withUnfinished
            && File.Length == _readAhead.Offset
            && _reader.Position.Offset == _readAhead.Offset
        )
            return null;
        var (lines, bytes, behind) = (new List<Line>(), 0L, Checkpoint.ToPosition());
        while (lines.Count < _limits.Lines)
        {
            var next = _leftOver
                ?? (await _reader.ReadAsync(cancellationToken) is { } read ? (read, _reader.Position) : null);
            if (
                next is null
                && withUnfinished
                && File.Stream.Position == _readAhead.Offset
                && _reader.TakeUnfinishedLine() is { } last
            )
                next = (last, _reader.Position);
            _leftOver = null;
            if (next is not var (line, position))
            {
                behind = _reader.Position;
                break;
            }
            if (lines.Count > 0 && bytes + line.Body.Length > _limits.Bytes)
            {
                _leftOver = next;
                break;
            }
            lines.Add(line);
            (bytes, behind) = (bytes + line.Body.Length, position);
        }
        return Conclude(lines, behind);
    }

    private LineBatch? Conclude(List<Line> lines, LinePosition behind)
    {
        var bookmark = FileCheckpoint.At(File, behind);
        var readAhead = FileCheckpoint.At(File, new LinePosition(File.Stream.Position, 0, false));
        // If the file was cut during the reading, these lines may mix old content with new: IsIn stays false, and they are dropped.
        if (!IsIn(File))
            return null;
        if (readAhead.Offset != _readAhead.Offset)
            _grew = Stopwatch.GetTimestamp();
        _readAhead = readAhead;
        if (behind.Offset == Checkpoint.Offset || bookmark.Fingerprint is null)
            return null;
        return new LineBatch(lines, Checkpoint = bookmark);
    }
}
