using System.Diagnostics;
using Mq.Host.Text;

namespace Mq.Host.Sources;

/// <summary>Follows a path from a checkpoint on, through rotation, truncation, deletion and editors' saves.</summary>
/// <param name="settings">The path and the timings.</param>
/// <param name="limits">The size of a batch.</param>
/// <param name="start">The committed checkpoint; null reads the file from its start.</param>
/// <param name="warn">Is called about lines that were or may have been lost or repeated.</param>
internal sealed class FileTail(SourceSettings settings, BatchLimits limits, FileCheckpoint? start, Action<string> warn)
    : IDisposable
{
    private const string FileIsMissing = "the file does not exist; waiting for it.";

    private readonly RotationTracker _rotations = new(settings.Path);
    private FileCheckpoint? _checkpoint = start;
    private LineBatchReader? _reader;

    // Each of these is the Stopwatch timestamp at which a condition was first seen. It may pass by itself, as when an
    // editor saves, so it is acted on only once it has lasted for the settle time.
    private long? _contentLostSince;
    private long? _successorDiffersSince;
    private long? _pathMissingSince;

    /// <summary>Why nothing is being read, if the reason is not simply that there is nothing.</summary>
    public string? WaitReason { get; private set; }

    /// <summary>Looks at the path without reading. Call it while a batch waits for room.</summary>
    public void CheckPath()
    {
        _rotations.HoldIfNew(_reader?.File);
        if (File.Exists(settings.Path))
            _pathMissingSince = null;
        else
            _pathMissingSince ??= Stopwatch.GetTimestamp();
        if (_reader is not null && !_reader.FileWasRewritten())
            _checkpoint = _checkpoint! with { Length = _reader.File.Length };
    }

    /// <summary>
    /// The next batch, which the caller must commit before it asks again; null if there is none for now.
    /// </summary>
    public async Task<LineBatch?> NextAsync(CancellationToken cancellationToken)
    {
        WaitReason = null;
        CheckPath();
        var reader = _reader;
        if (reader is null || reader.FileWasRewritten())
            return FindWhereToResume();
        _contentLostSince = null;
        var batch = await reader.ReadAsync(withUnfinished: IsFlushDue(reader), cancellationToken);
        if (batch is null && !reader.FileWasRewritten())
            batch = await AtEndOfFileAsync(reader, cancellationToken);
        if (batch is not null)
            _checkpoint = batch.Checkpoint;
        return batch;
    }

    public void Dispose()
    {
        CloseFile();
        _rotations.Dispose();
    }

    private bool IsFlushDue(LineBatchReader reader)
    {
        if (settings.FlushAfter is null || reader.UnfinishedLineNumber is null)
            return false;
        return reader.QuietTime >= settings.FlushAfter.Value;
    }

    private async Task<LineBatch?> AtEndOfFileAsync(LineBatchReader reader, CancellationToken cancellationToken)
    {
        // A writer goes on with a rotated file until it is told to reopen. So a file is left only once it is quiet and
        // a successor has content.
        if (reader.QuietTime < settings.SettleTime)
            return null;
        if (!_rotations.AnySuccessorHasContent)
            return WaitAtEndOfFile(reader);
        return await MoveToSuccessorAsync(reader, cancellationToken);
    }

    /// <summary>Sets the reason for waiting. Returns a batch only to commit that the file was deleted.</summary>
    private LineBatch? WaitAtEndOfFile(LineBatchReader reader)
    {
        if (reader.UnfinishedLineNumber is { } line)
        {
            WaitReason = settings.FlushAfter is null
                ? $"line {line} is waiting for its newline. End the line, or set source.flush-after."
                : $"line {line} is waiting for its newline, or for source.flush-after.";
            return null;
        }
        WaitReason = _pathMissingSince is null ? null : FileIsMissing;
        var checkpoint = _checkpoint!;
        var wasDeleted = HasSettled(_pathMissingSince) && !checkpoint.Ended && !WasRenamed(checkpoint);
        return wasDeleted ? new LineBatch([], checkpoint with { Ended = true }) : null;
    }

    private async Task<LineBatch?> MoveToSuccessorAsync(LineBatchReader reader, CancellationToken cancellationToken)
    {
        var checkpoint = _checkpoint!;
        var successor = _rotations.FirstSuccessor!;
        // A rotation renames the old file. An editor's save replaces it, usually with one that begins alike.
        var wasReplaced = !checkpoint.Ended && !WasRenamed(checkpoint);
        if (wasReplaced)
        {
            var beginsAlike = checkpoint.Offset > 0 ? checkpoint.Matches(successor) : reader.Matches(successor);
            if (beginsAlike)
                return StartReading(_rotations.TakeFirstSuccessor()!, checkpoint.ToPosition());
            // The editor may not have finished writing it.
            _successorDiffersSince ??= Stopwatch.GetTimestamp();
            if (!HasSettled(_successorDiffersSince))
                return null;
        }
        if (reader.UnfinishedLineNumber is { } line)
        {
            var lastBatch = await reader.ReadAsync(withUnfinished: true, cancellationToken);
            if (lastBatch is not null)
            {
                warn($"the file was replaced before line {line} had its newline. The line is sent as it is.");
                return lastBatch;
            }
        }
        if (wasReplaced && checkpoint.Offset > 0)
            warn("the file was replaced by one that begins differently, which is read from its first line.");
        return StartReading(_rotations.TakeFileAfter(checkpoint)!, position: default);
    }

    /// <summary>Finds where to read on: at the start, and after the open file was truncated or rewritten.</summary>
    private LineBatch? FindWhereToResume()
    {
        var checkpoint = _checkpoint;
        if (checkpoint is null)
            return StartNextFile();

        // The same file may still have the content that was read.
        var current = _reader?.File ?? _rotations.FirstSuccessor;
        if (current?.Identity == checkpoint.File && checkpoint.Matches(current))
        {
            var file = _reader?.File ?? _rotations.TakeFirstSuccessor()!;
            return StartReading(file, checkpoint.ToPosition());
        }
        if (checkpoint.Ended)
            return StartNextFile();

        // It may have been rotated while the host was down.
        var renamed = _reader is null ? _rotations.FindRenamed(checkpoint.File, checkpoint.Offset) : null;
        if (renamed is not null)
        {
            if (checkpoint.Matches(renamed))
                return StartReading(renamed, checkpoint.ToPosition());
            renamed.Dispose();
        }

        // An editor may have saved the same content as a new file.
        var successor = _rotations.FirstSuccessor;
        if (checkpoint.Offset > 0 && successor is not null && checkpoint.Matches(successor))
            return StartReading(_rotations.TakeFirstSuccessor()!, checkpoint.ToPosition());

        // An editor that saves in place empties the file for a moment.
        _contentLostSince ??= Stopwatch.GetTimestamp();
        if (!HasSettled(_contentLostSince))
            return null;
        return LeaveLostFile(checkpoint);
    }

    /// <summary>Reads on in a rotated copy of the file if there is one, and otherwise starts the next file.</summary>
    private LineBatch LeaveLostFile(FileCheckpoint checkpoint)
    {
        var copy = _rotations.FindCopy(checkpoint);
        if (copy is null && checkpoint.Length > 0)
            WarnOfLostLines(checkpoint);
        CloseFile();
        _rotations.HoldIfNew(beingRead: null);
        if (copy is not null)
            return StartReading(copy, checkpoint.ToPosition());
        _checkpoint = checkpoint with { Ended = true };
        return StartNextFile() ?? new LineBatch([], _checkpoint);
    }

    private void WarnOfLostLines(FileCheckpoint checkpoint)
    {
        var unreadBytes = checkpoint.Length - checkpoint.Offset;
        var loss =
            unreadBytes > 0
                ? $"At least {unreadBytes} bytes that had not been read are lost."
                : "Lines added just before that, if any, are lost.";
        warn(
            $"the file was truncated, rewritten or removed after line {checkpoint.Lines}; "
                + $"what takes its place is read from the first line. {loss}"
        );
    }

    private LineBatch? StartNextFile()
    {
        CloseFile();
        var next = _checkpoint is null ? _rotations.TakeFirstSuccessor() : _rotations.TakeFileAfter(_checkpoint);
        if (next is not null)
            return StartReading(next, position: default);
        WaitReason = FileIsMissing;
        return null;
    }

    /// <summary>Returns an empty batch, which commits the move, so that a restart looks for the right file.</summary>
    private LineBatch StartReading(SourceFile file, LinePosition position)
    {
        if (_reader?.File != file)
            _reader?.File.Dispose();
        _reader = new LineBatchReader(file, position, settings, limits);
        _contentLostSince = null;
        _successorDiffersSince = null;
        _checkpoint = _reader.Checkpoint;
        return new LineBatch([], _checkpoint);
    }

    private void CloseFile()
    {
        _reader?.File.Dispose();
        _reader = null;
    }

    private bool WasRenamed(FileCheckpoint checkpoint)
    {
        using var renamed = _rotations.FindRenamed(checkpoint.File, checkpoint.Offset);
        return renamed is not null;
    }

    private bool HasSettled(long? since) =>
        since is not null && Stopwatch.GetElapsedTime(since.Value) >= settings.SettleTime;
}
