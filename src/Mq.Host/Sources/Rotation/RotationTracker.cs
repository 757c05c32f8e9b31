using System.Diagnostics;

namespace Mq.Host.Sources;

/// <summary>
/// Knows which file comes next. Successors are files that were seen at the path after the one being read, as they can
/// be while the queue is full. Others came and went unseen, and are found by their rotated names.
/// </summary>
internal sealed class RotationTracker(string path) : IDisposable
{
    private const int MaxSuccessors = 64;

    // These are held open, oldest first.
    private readonly List<SourceFile> _successors = [];

    // The identities of successors that may have come after files that were never held.
    private readonly HashSet<string> _afterUnheldFiles = [];
    private bool _hadNoRoom;
    private bool _lastLookFoundNewFile;

    // When the file at the path was last written, and the Stopwatch timestamp at which that was first seen.
    private DateTime _lastWrite;
    private long _lastWriteSeenAt;

    public RotatedFiles Rotated { get; } = new(path);

    /// <summary>When the path was last looked at, it did not lead to the file being read.</summary>
    public bool PathHasChanged { get; private set; }

    /// <summary>The first file that came after the one being read. The tracker still owns it.</summary>
    public SourceFile? FirstSuccessor => _successors.FirstOrDefault();

    /// <summary>
    /// Holds the file at the path open if it is new, so that it can still be read after being replaced in turn.
    /// </summary>
    public void HoldIfNew(SourceFile? beingRead)
    {
        var file = SourceFile.Open(path);
        PathHasChanged = file is null || file.Identity != beingRead?.Identity;
        if (file is null)
            return;
        if (file.Modified != _lastWrite)
        {
            _lastWrite = file.Modified;
            _lastWriteSeenAt = Stopwatch.GetTimestamp();
        }
        var isNew = PathHasChanged && !IsSuccessor(file);
        // If each look finds another file, they may come faster than the looks.
        var mayHaveMissedFiles = _hadNoRoom || _lastLookFoundNewFile;
        _lastLookFoundNewFile = isNew && beingRead is not null;
        if (!isNew || _successors.Count == MaxSuccessors)
        {
            _hadNoRoom |= isNew;
            file.Dispose();
            return;
        }
        _successors.Add(file);
        if (mayHaveMissedFiles)
            _afterUnheldFiles.Add(file.Identity);
        _hadNoRoom = false;
    }

    /// <summary>
    /// The least time that has passed since a file was written. It goes by the file at the path, because a file
    /// server's clock may differ from ours.
    /// </summary>
    public TimeSpan TimeSinceWrite(SourceFile file) =>
        _lastWrite == default ? TimeSpan.Zero : _lastWrite - file.Modified + Stopwatch.GetElapsedTime(_lastWriteSeenAt);

    /// <summary>Hands <see cref="FirstSuccessor"/> over to the caller.</summary>
    public SourceFile? TakeFirstSuccessor()
    {
        var first = FirstSuccessor;
        if (first is not null)
            _successors.RemoveAt(0);
        return first;
    }

    /// <summary>Whether the writer has moved on from <paramref name="finished"/>, and has written elsewhere.</summary>
    public bool LaterFileHasContent(FileCheckpoint finished)
    {
        if (_successors.Exists(file => file.Length > 0))
            return true;
        return PathHasChanged && Rotated.After(finished).Readable.Count > 0;
    }

    /// <summary>
    /// The oldest rotated file or successor that came after <paramref name="finished"/>. Null if none has, or if
    /// files are just being renamed.
    /// </summary>
    /// <param name="finished">The file that has been read.</param>
    /// <param name="losses">Gets a sentence for each file between the two, which cannot be read.</param>
    /// <exception cref="IOException">The next file cannot be opened.</exception>
    public SourceFile? TakeFileAfter(FileCheckpoint finished, List<string> losses)
    {
        var later = Rotated.After(finished);
        var rotated = later.Readable.Select(file => SourceFile.Open(file.FullName)).FirstOrDefault(IsOpen);
        // During a rotation, a listing can miss a file, and a name can lead to the next one by the time it is opened.
        if (!later.IsSameAs(Rotated.After(finished)))
        {
            rotated?.Dispose();
            return null;
        }

        // Files that were seen at the path are known to be in order; only one that was never seen goes by its time.
        var takesSuccessor = rotated is null || IsSuccessor(rotated) || FirstSuccessorIsOlder(rotated);
        if (takesSuccessor)
            rotated?.Dispose();
        var next = takesSuccessor ? TakeFirstSuccessor() : rotated;
        if (next is null)
            return null;
        var knownLosses = later.LossesBefore(next, nextIsAtPath: IsAtPath(next)).ToList();
        losses.AddRange(knownLosses);

        // If the finished file has been deleted, so may others that were not held. An ended one has had its report.
        var mayFollowUnheldFiles = _afterUnheldFiles.Remove(next.Identity) || !takesSuccessor;
        if (mayFollowUnheldFiles && later.FinishedPath is null && !finished.Ended && knownLosses.Count == 0)
            losses.Add($"files came and went faster than they were read. Any just before {next.RealPath} are lost.");
        return next;
    }

    public bool IsAtPath(SourceFile file)
    {
        using var current = SourceFile.Open(path);
        return current?.Identity == file.Identity;
    }

    public void Dispose()
    {
        _successors.ForEach(file => file.Dispose());
        _successors.Clear();
    }

    private static bool IsOpen(SourceFile? file) => file is not null;

    private bool IsSuccessor(SourceFile file) => _successors.Exists(successor => successor.Identity == file.Identity);

    // The file that is at the path now is the newest, even if a late writer has touched a rotated one since.
    private bool FirstSuccessorIsOlder(SourceFile rotated) =>
        FirstSuccessor is { } successor && successor.Modified < rotated.Modified && !IsAtPath(successor);
}
