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
        var isNew = PathHasChanged && !IsSuccessor(file);
        if (isNew && _successors.Count < MaxSuccessors)
            _successors.Add(file);
        else
            file.Dispose();
    }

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
    /// The oldest rotated file or successor that came after <paramref name="finished"/>; null if none has.
    /// </summary>
    /// <param name="finished">The file that has been read.</param>
    /// <param name="losses">Gets a sentence for each file between the two, which cannot be read.</param>
    /// <exception cref="IOException">The next file cannot be opened.</exception>
    public SourceFile? TakeFileAfter(FileCheckpoint finished, List<string> losses)
    {
        var later = Rotated.After(finished);
        var rotated = later.Readable.Select(file => SourceFile.Open(file.FullName)).FirstOrDefault(IsOpen);
        var next = rotated;
        // Files that were seen at the path are known to be in order; only one that was never seen goes by its time.
        if (rotated is null || IsSuccessor(rotated) || FirstSuccessorIsOlder(rotated))
        {
            rotated?.Dispose();
            next = TakeFirstSuccessor();
        }
        if (next is not null)
            losses.AddRange(later.LossesBefore(next, nextIsAtPath: IsAtPath(next)));
        return next;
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

    private bool IsAtPath(SourceFile file)
    {
        using var current = SourceFile.Open(path);
        return current?.Identity == file.Identity;
    }
}
