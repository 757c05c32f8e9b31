using Mq.Host.FileSystem;

namespace Mq.Host.Sources;

/// <summary>
/// Finds the files that had a matching path only between two listings, or while the host was stopped.
/// </summary>
internal sealed class UnseenFiles(PathPattern pattern, RotatedMatches rotated, FileLister lister, FileLedger ledger)
{
    /// <summary>Reports the compressed files that were written after all that the host had read.</summary>
    public void ReportCompressed()
    {
        var lastRead = ledger.Files.Select(file => file.ModifiedSeconds).Append(ledger.AccountedUntil).Max();
        if (lastRead == 0)
            lastRead = ledger.RotatedSince;
        foreach (var file in rotated.FindFiles().Where(file => FileNames.IsCompressed(file.Name)))
        {
            var written = RememberedFile.SecondsOf(file.LastWriteTimeUtc);
            // A file that is just being compressed is there twice.
            if (written <= lastRead || File.Exists(FileNames.WithoutCompression(file.FullName)))
                continue;
            ledger.AccountedUntil = Math.Max(ledger.AccountedUntil, written);
            ledger.Report(
                $"{file.FullName}: the file was compressed before it was read to its end, so lines may be lost."
            );
        }
    }

    /// <summary>The rotated files that can be read, and that the pattern does not match.</summary>
    public List<ListedFile> ListRotated()
    {
        var files = rotated
            .FindFiles()
            .Where(file => !FileNames.IsCompressed(file.Name) && !pattern.IsMatch(file.FullName));
        return [.. files.Select(file => lister.Find(file.FullName)).OfType<ListedFile>()];
    }

    /// <summary>Those of the rotated files whose lines have not been read.</summary>
    public List<ListedFile> SelectUnread(List<ListedFile> rotatedFiles, Dictionary<string, TrackedFile> known)
    {
        var unknown = rotatedFiles
            .Where(file => !known.ContainsKey(file.Identity))
            .Where(file => RememberedFile.SecondsOf(file.Modified) >= ledger.RotatedSince)
            .ToList();
        if (unknown.Count == 0)
            return unknown;
        var timesRead = known.Values.ToLookup(file => LogOrSelf(file.Seen.Path), file => file.Checkpoint?.Modified);
        return unknown.FindAll(file => !IsBackup(file) && !rotated.IsCopyOfLog(file.Path));

        // A log is read in order, so what is older than lines that were read is somebody's backup.
        bool IsBackup(ListedFile file) => file.Modified < timesRead[LogOrSelf(file.Path)].Max();
    }

    private string LogOrSelf(string path) => rotated.LogOf(path) ?? path;
}
