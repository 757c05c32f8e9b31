using Mq.Host.FileSystem;

namespace Mq.Host.Sources;

/// <summary>A file as it was when its folder was listed.</summary>
internal sealed record ListedFile(string Path, string Identity, long Length, DateTime Modified);

/// <summary>Lists a wildcard's files with their identities. It opens only those that have changed since.</summary>
internal sealed class FileLister(PathPattern pattern, bool wantsBackups)
{
    private Dictionary<string, ListedFile> _previous = [];
    private Dictionary<string, ListedFile> _current = [];

    /// <summary>Why a file of the last listing could not be opened, if one could not.</summary>
    public string? Fault { get; private set; }

    /// <summary>The files that match and have content. Compressed ones and editors' backups are left out.</summary>
    public List<ListedFile> ListMatching()
    {
        _previous = _current;
        _current = [];
        Fault = null;
        var files = new List<ListedFile>();
        foreach (var entry in pattern.FindFiles().Where(IsWanted))
        {
            try
            {
                if (Identify(entry) is { } file)
                    files.Add(file);
            }
            catch (Exception e) when (e is IOException or UnauthorizedAccessException)
            {
                Fault ??= $"a file cannot be opened: {e.Message}";
            }
        }
        return files;
    }

    /// <summary>The files beside the matching ones, among which a file may be after it was renamed or copied.</summary>
    public List<ListedFile> ListOthers()
    {
        var others = pattern
            .FindFolders()
            .SelectMany(Folders.FilesWithContent)
            .Where(entry => IsWanted(entry) && !pattern.IsMatch(entry.FullName));
        return [.. others.Select(entry => Find(entry.FullName)).OfType<ListedFile>()];
    }

    /// <summary>The file at that path; null if there is none, or it is empty or not ours to read.</summary>
    public ListedFile? Find(string path)
    {
        try
        {
            return Identify(new FileInfo(path));
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException)
        {
            return null;
        }
    }

    /// <summary>Makes the next listing open the file: one of the same size and time may be in its place.</summary>
    public void LookAgainAt(string path) => _current.Remove(path);

    private bool IsWanted(FileInfo entry) =>
        !FileNames.IsCompressed(entry.Name) && (wantsBackups || !FileNames.IsBackup(entry.Name));

    private ListedFile? Identify(FileInfo entry)
    {
        var target = Folders.IsLink(entry) ? new FileInfo(Folders.RealPath(entry.FullName)) : entry;
        if (!Folders.HasContent(target))
            return null;
        var known = _previous.GetValueOrDefault(entry.FullName);
        if (known?.Length != target.Length || known.Modified != target.LastWriteTimeUtc || MayChangeUnseen(known))
        {
            using var file = SourceFile.Open(entry.FullName);
            if (file is null)
                return null;
            known = new ListedFile(entry.FullName, file.Identity, file.Length, file.Modified);
        }
        return _current[entry.FullName] = known;
    }

    // A file's time moves in steps, so a file that has just been written can be replaced by one that looks the same.
    private static bool MayChangeUnseen(ListedFile file) =>
        (DateTime.UtcNow - file.Modified).Duration().TotalSeconds < 5;
}
