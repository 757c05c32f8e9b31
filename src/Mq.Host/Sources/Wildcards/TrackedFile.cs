using System.Diagnostics;
using Mq.Host.FileSystem;
using Mq.Host.Formats;

namespace Mq.Host.Sources;

/// <summary>One of a wildcard's files, under whatever name it has now.</summary>
/// <param name="root">The folder that names start in.</param>
/// <param name="seen">The file as it was first seen.</param>
internal sealed class TrackedFile(string root, ListedFile seen) : IDisposable
{
    // These are Stopwatch timestamps.
    private readonly long _firstSeenAt = Stopwatch.GetTimestamp();
    private long _changedAt = Stopwatch.GetTimestamp();
    private long? _lostAt;

    // Recognises the file's first KiB, once that has been read in this run.
    private FileCheckpoint? _head;

    /// <summary>The file as it was last listed.</summary>
    public ListedFile Seen { get; private set; } = seen;

    public string Identity => Seen.Identity;

    /// <summary>Its path from the folder above the first wildcard.</summary>
    public string Name { get; private set; } = Path.GetRelativePath(root, seen.Path);

    public DateTime? Born { get; } = FileIdentity.BirthOf(seen.Identity);

    /// <summary>How far it has been read; null if reading has not begun.</summary>
    public FileCheckpoint? Checkpoint { get; set; }

    /// <summary>It has changed since it was last read to its end, or its last record has not ended.</summary>
    public bool NeedsReading { get; set; } = true;

    /// <summary>Why its last record, or all of it, cannot be read yet.</summary>
    public string? WaitReason { get; set; }

    /// <summary>It has been renamed to something that the pattern does not match.</summary>
    public bool IsOutsidePattern { get; set; }

    /// <summary>It no longer has the content that was read.</summary>
    public bool IsRewritten { get; private set; }

    /// <summary>It was not found, or <see cref="IsRewritten"/>.</summary>
    public bool IsLost => _lostAt is not null;

    /// <summary>While it is open, it stays readable whatever becomes of its name.</summary>
    public SourceFile? File { get; private set; }

    public RecordBatchReader? Reader { get; private set; }

    public bool CanBeRead => NeedsReading && !IsRewritten && (!IsLost || File is not null);

    /// <summary>How many bytes with records are known to follow the checkpoint.</summary>
    public long UnreadBytes { get; set; } = seen.Length;

    /// <summary>It has been seen with the content that was read since the host started.</summary>
    public bool WasSeenIntact { get; private set; } = seen.Length >= 0;

    public TimeSpan Age => Stopwatch.GetElapsedTime(_firstSeenAt);

    public TimeSpan QuietTime => Stopwatch.GetElapsedTime(_changedAt);

    public bool HasBeenLostFor(TimeSpan time) => _lostAt is { } since && Stopwatch.GetElapsedTime(since) >= time;

    /// <summary>Takes note of the file in a listing, and checks that what has changed was only appended.</summary>
    public void Update(ListedFile listed)
    {
        var hasChanged = listed.Length != Seen.Length || listed.Modified != Seen.Modified;
        if (listed.Path != Seen.Path)
            Name = Path.GetRelativePath(root, listed.Path);
        Seen = listed;
        if (!hasChanged && !IsLost)
            return;

        _changedAt = Stopwatch.GetTimestamp();
        NeedsReading = true;
        if (Checkpoint is not null && !HasKeptContentOf(Checkpoint))
        {
            MarkRewritten();
            return;
        }
        IsRewritten = false;
        WasSeenIntact = true;
        _lostAt = null;
        UnreadBytes = listed.Length - (Checkpoint?.Offset ?? 0);
    }

    /// <summary>Takes note of a batch that was read from the open file.</summary>
    public void Advance(FileCheckpoint checkpoint)
    {
        Checkpoint = checkpoint;
        UnreadBytes = checkpoint.UnreadBytes;
        if (checkpoint.Offset >= SourceFile.SampleBytes)
            _head ??= FileCheckpoint.At(File!, SourceFile.SampleBytes);
    }

    public void MarkMissing()
    {
        if (IsLost)
            return;
        _lostAt = Stopwatch.GetTimestamp();
        // Its writer may have added lines just before.
        NeedsReading |= File is not null;
    }

    public void MarkRewritten()
    {
        IsRewritten = true;
        _lostAt ??= Stopwatch.GetTimestamp();
        Dispose();
    }

    /// <summary>Whether the file at that path begins with what has been read of this one.</summary>
    public bool IsContinuedAt(string path) => Checkpoint is { Offset: > 0 } && HasReadContentOf(Checkpoint, path);

    /// <summary>The end of a copy that was made before the last lines were read; null for any other file.</summary>
    public FileCheckpoint? EndOfShorterCopy(string path)
    {
        if (_head is null || Checkpoint is not { } read)
            return null;
        using var copy = SourceFile.OpenIf(path, file => file.Length < read.Offset && _head.Matches(file));
        if (copy is null)
            return null;
        var position = read.ToPosition();
        return FileCheckpoint.At(copy, position with { Text = position.Text with { Offset = copy.Length } });
    }

    /// <summary>Returns false if its name leads to another file now, or to none.</summary>
    public bool TryOpen()
    {
        File ??= SourceFile.OpenIf(Seen.Path, file => file.Identity == Identity);
        return File is not null;
    }

    /// <summary>A reader at the checkpoint of the open file; null if the file no longer has what was read.</summary>
    public RecordBatchReader? GetReader(InputContext input, BatchLimits limits)
    {
        if (Reader is not null && !Reader.FileWasRewritten())
            return Reader;
        if (Checkpoint is not null && !Checkpoint.Matches(File!))
            return null;
        return Reader = new RecordBatchReader(File!, Checkpoint?.ToPosition() ?? default, input, limits);
    }

    /// <summary>Closes the file, which can be opened again.</summary>
    public void Dispose()
    {
        File?.Dispose();
        File = null;
        Reader = null;
    }

    // The name may lead to another file by now, so the open one is asked if there is one.
    private bool HasKeptContentOf(FileCheckpoint checkpoint) =>
        File is null ? HasReadContentOf(checkpoint, Seen.Path) : checkpoint.Matches(File);

    private static bool HasReadContentOf(FileCheckpoint checkpoint, string path)
    {
        using var file = SourceFile.OpenIf(path, checkpoint.Matches);
        return file is not null;
    }
}
