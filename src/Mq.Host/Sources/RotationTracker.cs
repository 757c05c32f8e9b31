using System.Text.RegularExpressions;

namespace Mq.Host.Sources;

/// <summary>Knows the files that have had the source's path: those rotated beside it, and those seen while the queue was full.</summary>
internal sealed partial class RotationTracker(string path) : IDisposable
{
    private const int MaxHeld = 64;

    private readonly string _name = Path.GetFileName(path);
    private readonly List<SourceFile> _held = [];

    /// <summary>Holds the file at the path open if it is new, so that it can still be read after being replaced in turn.</summary>
    public void Notice(SourceFile? reading)
    {
        if (SourceFile.Open(path) is not { } file)
            return;
        if (
            _held.Count < MaxHeld
            && file.Identity != reading?.Identity
            && !_held.Exists(held => held.Identity == file.Identity)
        )
            _held.Add(file);
        else
            file.Dispose();
    }

    /// <summary>A file that came after the one being read has something in it.</summary>
    public bool HasLater => _held.Exists(file => file.Length > 0);

    /// <summary>The first file that came after the one being read. It stays held.</summary>
    public SourceFile? FirstLater => _held.FirstOrDefault();

    /// <summary>Hands over <see cref="FirstLater"/>.</summary>
    public SourceFile? TakeFirstLater()
    {
        var first = FirstLater;
        if (first is not null)
            _held.RemoveAt(0);
        return first;
    }

    /// <summary>The file of that identity under another name in the folder, unless it is an editor's backup.</summary>
    public SourceFile? FindRenamed(string identity, long atLeast) =>
        Find(
            Siblings()
                .Where(s => s.Length >= atLeast && !EditorBackup().IsMatch(s.Name))
                .OrderByDescending(s => s.LastWriteTimeUtc),
            file => file.Identity == identity
        );

    /// <summary>The rotated copy of a file that was then truncated.</summary>
    public SourceFile? FindCopy(FileCheckpoint bookmark) =>
        bookmark.Offset == 0
            ? null
            : Find(Rotated().Where(s => s.LastWriteTimeUtc >= bookmark.Modified).Reverse(), bookmark.Fits);

    /// <summary>The oldest file that came after <paramref name="done"/>, rotated or held; null if none has.</summary>
    public SourceFile? TakeNext(FileCheckpoint done)
    {
        var rotated = Rotated().ToList();
        var own = rotated.FindIndex(sibling => Has(sibling, file => file.Identity == done.File));
        var later =
            own >= 0 ? rotated.Skip(own + 1) : rotated.Where(sibling => sibling.LastWriteTimeUtc > done.Modified);
        var next = Find(later, _ => true);
        if (next is null)
            return TakeFirstLater();
        // Files that were seen at the path are known to be in order; only one that was never seen goes by its time.
        if (_held.Exists(held => held.Identity == next.Identity) || FirstLater?.Modified < next.Modified)
        {
            next.Dispose();
            return TakeFirstLater();
        }
        return next;
    }

    public void Dispose()
    {
        _held.ForEach(file => file.Dispose());
        _held.Clear();
    }

    private static bool Has(FileInfo sibling, Func<SourceFile, bool> wanted)
    {
        using var file = Find([sibling], wanted);
        return file is not null;
    }

    private static SourceFile? Find(IEnumerable<FileInfo> siblings, Func<SourceFile, bool> wanted)
    {
        foreach (var sibling in siblings)
        {
            try
            {
                var file = SourceFile.Open(sibling.FullName);
                if (file is not null && wanted(file))
                    return file;
                file?.Dispose();
            }
            catch (Exception e) when (e is IOException or UnauthorizedAccessException)
            {
                // Someone else's file in the same folder.
            }
        }
        return null;
    }

    // Pipes and devices, whose opening could block, have no length.
    private IEnumerable<FileInfo> Siblings() =>
        new DirectoryInfo(Path.GetDirectoryName(path)!) is { Exists: true } folder
            ? folder
                .EnumerateFiles()
                .Where(file => file.Name != _name && file is { Exists: true, LinkTarget: null, Length: > 0 })
            : [];

    // Oldest first. Of two with one time, app.log.2 is older than app.log.1.
    private IEnumerable<FileInfo> Rotated() =>
        Siblings()
            .Where(file =>
                file.Name.StartsWith(_name, StringComparison.Ordinal)
                && RotationSuffix().IsMatch(file.Name.AsSpan(_name.Length))
            )
            .OrderBy(file => file.LastWriteTimeUtc)
            .ThenByDescending(file => short.TryParse(file.Name.AsSpan(_name.Length + 1), out var number) ? number : 0)
            .ThenBy(file => file.Name, StringComparer.Ordinal);

    [GeneratedRegex(@"^[._-][0-9][0-9T._:-]*$")]
    private static partial Regex RotationSuffix();

    [GeneratedRegex(@"(~|\.bak|\.orig|\.tmp|___jb_old___)$", RegexOptions.IgnoreCase)]
    private static partial Regex EditorBackup();
}
