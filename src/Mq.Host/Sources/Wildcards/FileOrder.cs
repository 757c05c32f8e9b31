namespace Mq.Host.Sources;

/// <summary>The order in which a wildcard's files are read.</summary>
internal static class FileOrder
{
    // Files that are copied or unpacked together get their times in no useful order.
    private static readonly TimeSpan SameTime = TimeSpan.FromSeconds(2);

    /// <summary>
    /// A series with dates in its names goes by name. Other files go by when they were last written, and by name if
    /// that was at about the same time.
    /// </summary>
    public static List<TrackedFile> Sort(IEnumerable<TrackedFile> files)
    {
        var byTime = files.OrderBy(file => file.Seen.Modified).ToList();
        var sorted = new List<TrackedFile>(byTime.Count);
        var runStart = 0;
        for (var end = 1; end <= byTime.Count; end++)
        {
            if (end < byTime.Count && byTime[end].Seen.Modified - byTime[end - 1].Seen.Modified <= SameTime)
                continue;
            sorted.AddRange(ByName(byTime[runStart..end]));
            runStart = end;
        }

        // The files of a dated series keep the places that their times gave them, but fill them in the order of names.
        var dated = sorted.Index().Where(place => FileNames.HasDate(place.Item.Name));
        foreach (var series in dated.GroupBy(place => FileNames.Shape(place.Item.Name)).ToList())
        {
            foreach (var (place, file) in series.Zip(ByName([.. series.Select(place => place.Item)])))
                sorted[place.Index] = file;
        }
        return sorted;
    }

    // app.log.2 comes before app.log.1, and that before app.log, unless their times show that the numbers count up.
    private static IEnumerable<TrackedFile> ByName(List<TrackedFile> files)
    {
        var rotated = files.ToLookup(file => FileNames.RotationNumber(file.Name) is not null);
        var numbered = rotated[true]
            .OrderBy(file => file.Seen.Modified)
            .ThenByDescending(file => FileNames.RotationNumber(file.Name));
        // A file that was rotated out of the pattern, as into old/, comes before the one that took its place.
        var others = rotated[false]
            .OrderByDescending(file => file.IsOutsidePattern)
            .ThenBy(NameKey, StringComparer.Ordinal);
        return numbered.Concat(others);
    }

    // A name without a number, such as app.log, is the file being written now, and so comes after app-20261219.log.
    private static string NameKey(TrackedFile file) =>
        file.Name.Any(char.IsAsciiDigit)
            ? FileNames.SortKey(file.Name)
            : Path.ChangeExtension(file.Name, null) + char.MaxValue + file.Name;
}
