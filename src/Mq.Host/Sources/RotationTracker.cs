using System.Text.RegularExpressions;

namespace Mq.Host.Sources;

/// <summary>
/// Finds the files that have had the source's path. Rotated files lie beside it under other names. Successors are files
/// that appeared at the path after the one being read, as they can while the queue is full.
/// </summary>
internal sealed partial class RotationTracker(string path) : IDisposable
{
    private const int MaxSuccessors = 64;

    private readonly string _name = Path.GetFileName(path);

    // These are held open, oldest first.
    private readonly List<SourceFile> _successors = [];

    public bool AnySuccessorHasContent => _successors.Exists(file => file.Length > 0);

    /// <summary>The first file that came after the one being read. The tracker still owns it.</summary>
    public SourceFile? FirstSuccessor => _successors.FirstOrDefault();

    /// <summary>
    /// Holds the file at the path open if it is new, so that it can still be read after being replaced in turn.
    /// </summary>
    public void HoldIfNew(SourceFile? beingRead)
    {
        var file = SourceFile.Open(path);
        if (file is null)
            return;
        var isNew = file.Identity != beingRead?.Identity && !IsSuccessor(file);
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

    /// <summary>The file of that identity under another name in the folder, unless it is an editor's backup.</summary>
    public SourceFile? FindRenamed(string identity, long minLength)
    {
        var candidates = Siblings()
            .Where(sibling => sibling.Length >= minLength && !EditorBackup().IsMatch(sibling.Name))
            .OrderByDescending(sibling => sibling.LastWriteTimeUtc);
        return OpenFirst(candidates, file => file.Identity == identity);
    }

    /// <summary>The rotated copy of a file that was then truncated, as by logrotate's <c>copytruncate</c>.</summary>
    public SourceFile? FindCopy(FileCheckpoint checkpoint)
    {
        if (checkpoint.Offset == 0)
            return null;
        var newestFirst = RotatedOldestFirst().Where(file => file.LastWriteTimeUtc >= checkpoint.Modified).Reverse();
        return OpenFirst(newestFirst, checkpoint.Matches);
    }

    /// <summary>
    /// The oldest rotated file or successor that came after <paramref name="finished"/>; null if none has.
    /// </summary>
    public SourceFile? TakeFileAfter(FileCheckpoint finished)
    {
        var rotated = OpenFirst(RotatedAfter(finished), _ => true);
        if (rotated is null)
            return TakeFirstSuccessor();
        // Files that were seen at the path are known to be in order; only one that was never seen goes by its time.
        var successor = FirstSuccessor;
        var successorIsOlder = successor is not null && successor.Modified < rotated.Modified;
        if (IsSuccessor(rotated) || successorIsOlder)
        {
            rotated.Dispose();
            return TakeFirstSuccessor();
        }
        return rotated;
    }

    public void Dispose()
    {
        _successors.ForEach(file => file.Dispose());
        _successors.Clear();
    }

    private bool IsSuccessor(SourceFile file) => _successors.Exists(successor => successor.Identity == file.Identity);

    private IEnumerable<FileInfo> RotatedAfter(FileCheckpoint finished)
    {
        var rotated = RotatedOldestFirst().ToList();
        var finishedIndex = rotated.FindIndex(file => HasIdentity(file, finished.File));
        if (finishedIndex >= 0)
            return rotated.Skip(finishedIndex + 1);
        return rotated.Where(file => file.LastWriteTimeUtc > finished.Modified);
    }

    private static bool HasIdentity(FileInfo sibling, string identity)
    {
        using var match = OpenFirst([sibling], file => file.Identity == identity);
        return match is not null;
    }

    private static SourceFile? OpenFirst(IEnumerable<FileInfo> siblings, Func<SourceFile, bool> isWanted)
    {
        foreach (var sibling in siblings)
        {
            try
            {
                var file = SourceFile.Open(sibling.FullName);
                if (file is not null && isWanted(file))
                    return file;
                file?.Dispose();
            }
            catch (Exception e) when (e is IOException or UnauthorizedAccessException)
            {
                // This is someone else's file in the same folder.
            }
        }
        return null;
    }

    /// <summary>The other regular files in the source's folder.</summary>
    private IEnumerable<FileInfo> Siblings()
    {
        var folder = new DirectoryInfo(Path.GetDirectoryName(path)!);
        if (!folder.Exists)
            return [];
        return folder.EnumerateFiles().Where(file => file.Name != _name && IsRegularWithContent(file));
    }

    // Pipes and devices, whose opening could block, have no length.
    private static bool IsRegularWithContent(FileInfo file) =>
        file.Exists && file.LinkTarget is null && file.Length > 0;

    // Of two files with the same time, app.log.2 is older than app.log.1.
    private IEnumerable<FileInfo> RotatedOldestFirst() =>
        Siblings()
            .Where(HasRotatedName)
            .OrderBy(file => file.LastWriteTimeUtc)
            .ThenByDescending(RotationNumber)
            .ThenBy(file => file.Name, StringComparer.Ordinal);

    private bool HasRotatedName(FileInfo file) =>
        file.Name.StartsWith(_name, StringComparison.Ordinal)
        && RotationSuffix().IsMatch(file.Name.AsSpan(_name.Length));

    /// <summary>The 2 of app.log.2. A date is too large for a short, and gives 0.</summary>
    private int RotationNumber(FileInfo file)
    {
        var afterSeparator = file.Name.AsSpan(_name.Length + 1);
        return short.TryParse(afterSeparator, out var number) ? number : 0;
    }

    [GeneratedRegex(@"^[._-][0-9][0-9T._:-]*$")]
    private static partial Regex RotationSuffix();

    [GeneratedRegex(@"(~|\.bak|\.orig|\.tmp|___jb_old___)$", RegexOptions.IgnoreCase)]
    private static partial Regex EditorBackup();
}
