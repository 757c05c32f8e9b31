using Mq.Host.FileSystem;

namespace Mq.Host.Sources;

/// <summary>Finds what rotation has made of a wildcard's files, such as app.log.1 or old/app.log.1 for *.log.</summary>
internal sealed class RotatedMatches(PathPattern pattern)
{
    // Where each matching link led at the last search. A file is rotated there, and not beside its link.
    private readonly Dictionary<string, string> _linkOfTarget = [];

    /// <summary>The files with content that were rotated from one that matches, or compressed from either.</summary>
    public IEnumerable<FileInfo> FindFiles()
    {
        _linkOfTarget.Clear();
        foreach (var link in pattern.FindFiles().Where(Folders.IsLink))
            _linkOfTarget[Folders.RealPath(link.FullName)] = link.FullName;
        return pattern
            .FindFolders()
            .Union(_linkOfTarget.Keys.Select(Path.GetDirectoryName).OfType<string>())
            .SelectMany(folder => Folders.Subfolders(folder).Prepend(folder))
            .Distinct()
            .SelectMany(folder => Folders.List(folder).OfType<FileInfo>())
            .Where(file => IsCompressedMatch(file) || LogOf(FileNames.WithoutCompression(file.FullName)) is not null)
            .Where(Folders.HasContent);
    }

    /// <summary>The matching file or link that a file was rotated from; null if there is none.</summary>
    public string? LogOf(string path)
    {
        var folder = Path.GetDirectoryName(path)!;
        var name = Path.GetFileName(path);
        var logs = new List<string>();
        if (RotatedNames.WithoutSuffix(name) is { } logName)
        {
            logs.Add(Path.Combine(folder, logName));
            if (!File.Exists(logs[0]))
                logs.Add(Path.Combine(Path.GetDirectoryName(folder) ?? folder, logName));
        }
        // In a subfolder, a name such as orders-20261219.csv is as likely another program's file.
        if (RotatedNames.WithoutInfix(name) is { } plainName)
            logs.Add(Path.Combine(folder, plainName));
        return logs.Select(log => pattern.IsMatch(log) ? log : _linkOfTarget.GetValueOrDefault(log))
            .FirstOrDefault(File.Exists);
    }

    /// <summary>Whether the file only repeats its log, as a copy does until the log is truncated.</summary>
    public bool IsCopyOfLog(string path)
    {
        if (LogOf(path) is not { } logPath || !Folders.HasContent(new FileInfo(logPath)))
            return false;
        using var copy = SourceFile.OpenIfReadable(path);
        if (copy is null)
            return false;
        var content = FileCheckpoint.At(copy, copy.Length);
        using var log = SourceFile.OpenIf(logPath, content.Matches);
        // A file that was renamed is older than its log, and may have the same lines by chance.
        return log is not null && !(copy.Born < log.Born);
    }

    private bool IsCompressedMatch(FileInfo file) =>
        FileNames.IsCompressed(file.Name) && pattern.IsMatch(FileNames.WithoutCompression(file.FullName));
}
