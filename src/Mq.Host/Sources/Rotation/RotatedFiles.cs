using Mq.Host.FileSystem;

namespace Mq.Host.Sources;

/// <summary>Finds the files that have had the source's path, or that a link at that path has led to.</summary>
internal sealed class RotatedFiles(string path)
{
    // Where the path leads can change at any time, and so can everything that follows from it.
    private string CurrentPath => Folders.RealPath(path);

    private string PathInRealFolder =>
        Path.Combine(Folders.RealPath(Path.GetDirectoryName(path)!), Path.GetFileName(path));

    /// <summary>The checkpoint's file, if it is at another path now, and not as an editor's backup.</summary>
    public SourceFile? FindMoved(FileCheckpoint checkpoint)
    {
        var candidates = Nearby(checkpoint).Where(file => file.Length >= checkpoint.Offset);
        return SourceFile.OpenFirst(candidates, file => file.Identity == checkpoint.File && !WasCopiedToPath(file));
    }

    /// <summary>The rotated copy of a file that was then truncated, as by logrotate's <c>copytruncate</c>.</summary>
    public SourceFile? FindCopy(FileCheckpoint checkpoint)
    {
        if (checkpoint.Offset == 0)
            return null;
        var candidates = NamedAfterLog(checkpoint)
            .Where(file => file.LastWriteTimeUtc >= checkpoint.Modified && file.Name.Any(char.IsAsciiDigit));
        return SourceFile.OpenFirst(candidates, checkpoint.Matches);
    }

    /// <summary>Whether a rotated file has been created since the checkpoint's file was last written.</summary>
    public bool HasFileCreatedAfter(FileCheckpoint checkpoint)
    {
        var later = After(checkpoint);
        var candidates = later.Readable.Concat(
            later.Compressed.Where(file => file.LastWriteTimeUtc > checkpoint.Modified)
        );
        using var created = SourceFile.OpenFirst(candidates, file => file.Born > checkpoint.Modified);
        return created is not null;
    }

    /// <summary>What there is of the files that had the path after <paramref name="finished"/>.</summary>
    public LaterFiles After(FileCheckpoint finished)
    {
        using var moved = FindMoved(finished);
        var files = FindSeries(finished, moved).ToList();
        var readable = OldestFirst(files.Where(file => !FileNames.IsCompressed(file.Name))).ToList();
        var finishedIndex = readable.FindIndex(file => file.FullName == moved?.RealPath);
        var later =
            finishedIndex >= 0
                ? readable.Skip(finishedIndex + 1)
                : readable.Where(file => file.LastWriteTimeUtc > finished.Modified);
        var compressed = OldestFirst(files.Where(file => FileNames.IsCompressed(file.Name)));
        var others = NamedAfterLog(finished);
        return new LaterFiles(
            finished,
            moved?.RealPath,
            Readable: [.. later],
            Compressed: [.. compressed],
            Unplaced: [.. others.ExceptBy(files.Select(file => file.FullName), file => file.FullName)]
        );
    }

    private IEnumerable<FileInfo> FindSeries(FileCheckpoint finished, SourceFile? moved)
    {
        var current = CurrentPath;
        string[] logs = [PathInRealFolder, current];
        var files = logs.SelectMany(log => RotatedNames.WithSuffix(log).FindFiles());

        // What became of the finished file shows how this log is rotated. Without it, the usual ways are tried.
        var example = moved?.RealPath ?? finished.Target ?? current;
        if (example != current)
        {
            var isLinkToSeries = FileNames.Shape(example) == FileNames.Shape(current);
            var alike = RotatedNames.Like(example, current).FindFiles();
            files = files.Concat(isLinkToSeries ? alike.Where(file => IsBetween(example, file, current)) : alike);
        }
        if (moved is null)
        {
            var usual = RotatedNames.WithInfix(current).FindFiles().Concat(InSubfolders(current));
            files = files.Concat(usual.Where(file => IsNewer(file, finished)));
        }
        return files.Where(file => file.FullName != current).DistinctBy(file => file.FullName);
    }

    // old/app.log.1, unless that folder has an app.log of its own.
    private static IEnumerable<FileInfo> InSubfolders(string log) =>
        Folders
            .Subfolders(Path.GetDirectoryName(log)!)
            .Select(subfolder => Path.Combine(subfolder, Path.GetFileName(log)))
            .Where(namesake => !File.Exists(namesake))
            .SelectMany(namesake => RotatedNames.WithSuffix(namesake).FindFiles());

    // A link goes through its series in order.
    private static bool IsBetween(string earlier, FileInfo file, string later)
    {
        var name = FileNames.SortKey(FileNames.WithoutCompression(file.FullName));
        return string.CompareOrdinal(FileNames.SortKey(earlier), name) <= 0
            && string.CompareOrdinal(name, FileNames.SortKey(later)) < 0;
    }

    // A file that was there before the finished one cannot have had the path after it, whenever it was last written.
    // Nor is a backup of the finished one a later file.
    private static bool IsNewer(FileInfo candidate, FileCheckpoint finished)
    {
        using var file = SourceFile.OpenIfReadable(candidate.FullName);
        if (file is null || file.Born < FileIdentity.BirthOf(finished.File))
            return false;
        return finished.Offset < SourceFile.SampleBytes || !finished.Matches(file);
    }

    // Of two files with the same time, app.log.2 is older than app.log.1.
    private static IEnumerable<FileInfo> OldestFirst(IEnumerable<FileInfo> files) =>
        files
            .OrderBy(file => file.LastWriteTimeUtc)
            .ThenByDescending(file => FileNames.RotationNumber(file.Name))
            .ThenBy(file => FileNames.SortKey(file.FullName), StringComparer.Ordinal);

    /// <summary>A deploy may copy the file into a new folder, and lead a link there. That is no rotation.</summary>
    private bool WasCopiedToPath(SourceFile old)
    {
        if (Path.GetDirectoryName(old.RealPath) == Path.GetDirectoryName(CurrentPath))
            return false;
        using var current = SourceFile.Open(path);
        var hasSameName = Path.GetFileName(old.RealPath) == Path.GetFileName(current?.RealPath);
        return hasSameName && FileCheckpoint.At(old, old.Length).Matches(current!);
    }

    /// <summary>The path, where it leads now, and where it led at the checkpoint.</summary>
    private string[] LogPaths(FileCheckpoint checkpoint) =>
        [.. new[] { PathInRealFolder, CurrentPath, checkpoint.Target }.OfType<string>().Distinct()];

    private IEnumerable<FileInfo> NamedAfterLog(FileCheckpoint checkpoint)
    {
        var logs = LogPaths(checkpoint);
        return Nearby(checkpoint).Where(file => HasStemOfAny(logs, file));
    }

    /// <summary>The other files in the log's folders, newest first, and then those in a folder such as old/.</summary>
    private IEnumerable<FileInfo> Nearby(FileCheckpoint checkpoint)
    {
        var current = CurrentPath;
        var logs = LogPaths(checkpoint);
        var folders = logs.Select(log => Path.GetDirectoryName(log)!).Distinct().ToList();
        var beside = folders.SelectMany(Folders.FilesWithContent).OrderByDescending(file => file.LastWriteTimeUtc);
        var below = folders
            .SelectMany(Folders.Subfolders)
            .SelectMany(subfolder => Folders.FilesWithContent(Folders.RealPath(subfolder)))
            .Where(file => HasStemOfAny(logs, file));
        return beside.Concat(below).Where(file => file.FullName != current && !FileNames.IsBackup(file.Name));
    }

    private static bool HasStemOfAny(string[] logs, FileInfo file) =>
        logs.Any(log => file.Name.Contains(FileNames.Stem(log), StringComparison.Ordinal));
}
