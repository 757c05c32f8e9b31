using System.Diagnostics;
using Mq.Host.Formats;
using Mq.Host.Text;

namespace Mq.Host.Sources;

/// <summary>Follows a path from a checkpoint on, through rotation, truncation, deletion and editors' saves.</summary>
/// <param name="settings">The path and the timings.</param>
/// <param name="limits">The size of a batch.</param>
/// <param name="start">The committed checkpoint; null reads the file from its start.</param>
/// <param name="warn">Is told about what may be repeated, or is read in a way that may not be meant.</param>
internal sealed class FileTail(SourceSettings settings, BatchLimits limits, FileCheckpoint? start, Action<string> warn)
    : ISourceTail
{
    private const string FileIsMissing = "the file does not exist; waiting for it.";

    private readonly RotationTracker _rotations = new(settings.Path);
    private readonly InputContext _input = new(settings.Input, settings.Path, limits.RecordBytes, warn);
    private readonly List<string> _losses = [];
    private FileCheckpoint? _checkpoint = start;
    private RecordBatchReader? _reader;

    // Each of these is the Stopwatch timestamp at which a condition was first seen. It may pass by itself, as when an
    // editor saves, so it is acted on only once it has lasted for the settle time.
    private long? _contentLostSince;
    private long? _successorDiffersSince;
    private long? _pathMissingSince;

    public string? WaitReason { get; private set; }

    public void CheckFiles()
    {
        _rotations.HoldIfNew(_reader?.File);
        if (File.Exists(settings.Path))
            _pathMissingSince = null;
        else
            _pathMissingSince ??= Stopwatch.GetTimestamp();
        if (_reader is not null && !_reader.FileWasRewritten())
            _checkpoint = _checkpoint! with { Length = _reader.KnownLength };
    }

    public async Task<SourceBatch?> NextAsync(CancellationToken cancellationToken)
    {
        WaitReason = null;
        CheckFiles();
        if (await ReadAsync(cancellationToken) is not { } batch)
            return null;
        var path = _reader?.File.RealPath;
        _checkpoint = path is null ? batch.Checkpoint : batch.Checkpoint.FoundAt(path, settings.Path);
        var checkpoint = new Checkpoint(FileCheckpoint.NameFor(settings.Path), _checkpoint.ToJson());
        List<string> losses = [.. _losses.Select(loss => $"{settings.Path}: {loss}")];
        _losses.Clear();
        return new SourceBatch(path ?? settings.Path, batch.Records, checkpoint, losses);
    }

    public void Dispose()
    {
        CloseFile();
        _rotations.Dispose();
    }

    private async Task<RecordBatch?> ReadAsync(CancellationToken cancellationToken)
    {
        var reader = _reader;
        if (reader is null || reader.FileWasRewritten())
            return FindWhereToResume();
        _contentLostSince = null;
        var batch = await reader.ReadAsync(cancellationToken);
        if (batch is not null || reader.FileWasRewritten())
            return batch;
        return reader.TakeUnfinished(settings.EndAfter(reader.QuietTime)) ?? AtEndOfFile(reader);
    }

    private RecordBatch? AtEndOfFile(RecordBatchReader reader)
    {
        // A writer goes on with a rotated file until it is told to reopen. So a file is left only once it is quiet and
        // a later one has content. One that was rotated long ago is left at once, or a backlog of them would only grow.
        var wasLeftLongAgo = _rotations.PathHasChanged && _rotations.TimeSinceWrite(reader.File) >= settings.SettleTime;
        if (reader.QuietTime < settings.SettleTime && !wasLeftLongAgo)
            return null;
        return _rotations.LaterFileHasContent(_checkpoint!) ? MoveToNextFile(reader) : WaitAtEndOfFile(reader);
    }

    /// <summary>Sets the reason for waiting. Returns a batch only to commit that the file was deleted.</summary>
    private RecordBatch? WaitAtEndOfFile(RecordBatchReader reader)
    {
        if (reader.Unfinished is not null)
        {
            WaitReason = settings.Describe(reader.Unfinished);
            return null;
        }
        WaitReason = _pathMissingSince is null ? null : FileIsMissing;
        var checkpoint = _checkpoint!;
        var wasDeleted = HasSettled(_pathMissingSince) && !checkpoint.Ended && !WasRenamed(checkpoint);
        return wasDeleted ? new RecordBatch([], checkpoint with { Ended = true }) : null;
    }

    private RecordBatch? MoveToNextFile(RecordBatchReader reader)
    {
        var checkpoint = _checkpoint!;
        // A rotation renames the old file. An editor's save replaces it, usually with one that begins alike.
        var wasReplaced = !checkpoint.Ended && !WasRenamed(checkpoint);
        if (wasReplaced && _rotations.FirstSuccessor is { } successor)
        {
            var beginsAlike = checkpoint.Offset > 0 ? checkpoint.Matches(successor) : reader.Matches(successor);
            if (beginsAlike)
                return StartReading(_rotations.TakeFirstSuccessor()!, checkpoint.ToPosition());
            // The editor may not have finished writing it.
            _successorDiffersSince ??= Stopwatch.GetTimestamp();
            if (!HasSettled(_successorDiffersSince) && _rotations.IsAtPath(successor))
                return null;
        }
        var unfinished = reader.Unfinished;
        if (reader.TakeUnfinished(InputEnd.Final) is { } lastBatch)
        {
            if (unfinished is { Missing: not null } cut)
                warn($"the file was replaced before line {cut.Line} had {cut.Missing}. It is taken as it is.");
            return lastBatch;
        }
        if (_rotations.TakeFileAfter(checkpoint, _losses) is not { } next)
            return null;
        if (wasReplaced && checkpoint.Offset > 0 && _rotations.IsAtPath(next))
            warn("the file was replaced by one that begins differently, which is read from its first line.");
        return StartReading(next, position: default);
    }

    /// <summary>Finds where to read on: at the start, and after the open file was truncated or rewritten.</summary>
    private RecordBatch? FindWhereToResume()
    {
        var checkpoint = _checkpoint;
        if (checkpoint is null)
            return StartNextFile();

        // An empty file has no content to show that it was written, copied and truncated while the host was down.
        var wasEmptyAndIsAtPath = checkpoint.Length == 0 && _rotations.FirstSuccessor?.Identity == checkpoint.File;
        if (wasEmptyAndIsAtPath && _rotations.Rotated.HasFileCreatedAfter(checkpoint))
        {
            _checkpoint = checkpoint with { Ended = true };
            return StartNextFile();
        }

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
        var renamed = _reader is null ? _rotations.Rotated.FindMoved(checkpoint) : null;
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
    private RecordBatch LeaveLostFile(FileCheckpoint checkpoint)
    {
        var copy = _rotations.Rotated.FindCopy(checkpoint);
        if (copy is null && checkpoint.Length > 0)
            _losses.Add(checkpoint.DescribeLoss());
        CloseFile();
        _rotations.HoldIfNew(beingRead: null);
        if (copy is not null)
            return StartReading(copy, checkpoint.ToPosition());
        _checkpoint = checkpoint with { Ended = true };
        return StartNextFile() ?? new RecordBatch([], _checkpoint);
    }

    private RecordBatch? StartNextFile()
    {
        CloseFile();
        var next = _checkpoint is null
            ? _rotations.TakeFirstSuccessor()
            : _rotations.TakeFileAfter(_checkpoint, _losses);
        if (next is not null)
            return StartReading(next, position: default);
        WaitReason = _pathMissingSince is null ? null : FileIsMissing;
        return null;
    }

    /// <summary>Returns an empty batch, which commits the move, so that a restart looks for the right file.</summary>
    private RecordBatch StartReading(SourceFile file, ReadPosition position)
    {
        if (_reader?.File != file)
            _reader?.File.Dispose();
        _reader = new RecordBatchReader(file, position, _input, limits);
        _contentLostSince = null;
        _successorDiffersSince = null;
        // Of a file that has not changed, the old checkpoint knows better how much is unread.
        var isUnchanged = _checkpoint?.File == file.Identity && _checkpoint.Modified == file.Modified;
        var goesOn = isUnchanged && _checkpoint!.ToPosition() == position && !_checkpoint.Ended;
        return new RecordBatch([], goesOn ? _checkpoint! : _reader.Checkpoint);
    }

    private void CloseFile()
    {
        _reader?.File.Dispose();
        _reader = null;
    }

    private bool WasRenamed(FileCheckpoint checkpoint)
    {
        using var renamed = _rotations.Rotated.FindMoved(checkpoint);
        return renamed is not null;
    }

    private bool HasSettled(long? since) =>
        since is not null && Stopwatch.GetElapsedTime(since.Value) >= settings.SettleTime;
}
