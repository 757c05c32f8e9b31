namespace Mq.Host.Sources;

/// <summary>What there is of the files that had the source's path after one that has been read.</summary>
/// <param name="Finished">The file that has been read.</param>
/// <param name="FinishedPath">Where that is now; null if it is gone.</param>
/// <param name="Readable">The rotated files that came after it, oldest first.</param>
/// <param name="Compressed">All rotated files that are compressed, oldest first.</param>
/// <param name="Unplaced">Other files that are named after the log, but in no known way of rotating.</param>
internal sealed record LaterFiles(
    FileCheckpoint Finished,
    string? FinishedPath,
    List<FileInfo> Readable,
    List<FileInfo> Compressed,
    List<FileInfo> Unplaced
)
{
    /// <summary>
    /// A sentence for each file that came before <paramref name="next"/>, or may have, and is not read.
    /// </summary>
    public IEnumerable<string> LossesBefore(SourceFile next, bool nextIsAtPath)
    {
        foreach (var file in CompressedBefore(next, nextIsAtPath))
            yield return $"{file.FullName} was compressed before it was read, so its lines are not sent.";
        foreach (var file in Unplaced.Where(file => LivedJustBefore(next, file)))
            yield return $"{file.FullName} may have had this path, but is not named like the other rotated files, so "
                + "its lines are not sent.";
        var nextPath = Readable.Find(file => HasIdentity(file, next))?.FullName;
        if ((nextIsAtPath || nextPath is not null) && MissingNeighbour(nextPath) is { } missing)
            yield return $"{missing} is missing among the rotated files, so any lines that it had are lost.";
    }

    /// <summary>Whether two listings agree, which they do not if files were renamed in between.</summary>
    public bool IsSameAs(LaterFiles other) =>
        FinishedPath == other.FinishedPath
        && Readable.Select(NameAndTime).SequenceEqual(other.Readable.Select(NameAndTime));

    private static (string, DateTime) NameAndTime(FileInfo file) => (file.FullName, file.LastWriteTimeUtc);

    private IEnumerable<FileInfo> CompressedBefore(SourceFile next, bool nextIsAtPath)
    {
        // A file that is just being compressed is there twice.
        var candidates = Compressed
            .Where(file => file.LastWriteTimeUtc >= Finished.Modified)
            .Where(file => !File.Exists(FileNames.WithoutCompression(file.FullName)));
        // If the finished file is gone, the first is that one, which has been read or reported unless it was empty.
        return candidates
            .Skip(FinishedPath is null && Finished.Length > 0 ? 1 : 0)
            .Where(file => file.LastWriteTimeUtc > Finished.Modified)
            .Where(file => nextIsAtPath || file.LastWriteTimeUtc < next.Modified);
    }

    // A file that had the path in between was created and written in between, which another program's log is not.
    private bool LivedJustBefore(SourceFile next, FileInfo candidate)
    {
        var wasWrittenBetween =
            candidate.LastWriteTimeUtc > Finished.Modified && candidate.LastWriteTimeUtc <= next.Born;
        if (!wasWrittenBetween || candidate.FullName == FinishedPath)
            return false;
        using var file = SourceFile.OpenIfReadable(candidate.FullName);
        return file?.Born >= Finished.Modified && file.Identity != next.Identity;
    }

    /// <summary>app.log.2, if the finished file is app.log.3 and there is nothing of that name.</summary>
    private string? MissingNeighbour(string? nextPath)
    {
        var name = Path.GetFileName(FinishedPath);
        if (name is null || FileNames.RotationNumber(name) is not (>= 2 and var number))
            return null;
        var numbersCountUp = FileNames.RotationNumber(Path.GetFileName(nextPath) ?? "") > number;
        var neighbour = Path.Combine(
            Path.GetDirectoryName(FinishedPath)!,
            FileNames.WithRotationNumber(name, number - 1)
        );
        var isCompressed = Compressed.Exists(file => FileNames.WithoutCompression(file.FullName) == neighbour);
        return numbersCountUp || isCompressed || File.Exists(neighbour) ? null : neighbour;
    }

    private static bool HasIdentity(FileInfo candidate, SourceFile wanted)
    {
        using var match = SourceFile.OpenIf(candidate.FullName, file => file.Identity == wanted.Identity);
        return match is not null;
    }
}
