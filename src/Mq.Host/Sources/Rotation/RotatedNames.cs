using System.Text.RegularExpressions;
using Mq.Host.FileSystem;

namespace Mq.Host.Sources;

/// <summary>The paths that one way of rotating gives a log's older files.</summary>
internal sealed partial class RotatedNames
{
    private const string AnyNumber = "[0-9]+";
    private const string Suffix = "[._-][0-9][0-9T._:-]*";
    private const string Infix = @"(\.[0-9]{1,3}|[._-](19|20)[0-9]{2}[0-9T._:-]+)";

    private readonly PathPattern _wildcards;
    private readonly Regex _paths;

    private RotatedNames(string wildcards, string pattern)
    {
        // The last wildcard is for a suffix such as .gz.
        _wildcards = new PathPattern(wildcards + "*");
        _paths = new Regex($@"\A{pattern}\z", RegexOptions.CultureInvariant);
    }

    /// <summary>app.log.2 and app.log-20261219, which nothing but rotation makes.</summary>
    public static RotatedNames WithSuffix(string path) => new(path, Regex.Escape(path) + Suffix);

    /// <summary>app.2.log and app-2026-12-19.log. Not app-2.log, which is as likely another program's log.</summary>
    public static RotatedNames WithInfix(string path)
    {
        var extension = Path.GetExtension(path);
        var start = path[..^extension.Length];
        return new RotatedNames(start, Regex.Escape(start) + Infix + Regex.Escape(extension));
    }

    /// <summary>The app.log of app.log.2; null if the name has no such suffix.</summary>
    public static string? WithoutSuffix(string name) => Without(SuffixAtEnd().Match(name), name);

    /// <summary>The app.log of app.2.log; null if the name has no such infix.</summary>
    public static string? WithoutInfix(string name) => Without(InfixBeforeExtension().Match(name), name);

    /// <summary>
    /// The paths that differ from <paramref name="rotated"/> only in the numbers that rotation chose.
    /// </summary>
    /// <param name="rotated">Where a file that had the path is now.</param>
    /// <param name="current">Where the path leads now.</param>
    public static RotatedNames Like(string rotated, string current)
    {
        var parts = PartsOf(rotated);
        var currentParts = PartsOf(current);
        // Numbers that both have, such as the 1 of worker1.log.2, tell one log from another.
        var sharedStart = parts.AsSpan().CommonPrefixLength(currentParts);
        var sharedEnd = Enumerable.Reverse(parts).Zip(Enumerable.Reverse(currentParts)).TakeWhile(IsEqual).Count();
        // In a series of dates, two files may have the same hour by chance.
        if (FileNames.Shape(rotated) == FileNames.Shape(current))
            sharedEnd = 0;

        var wildcards = parts.Select((part, index) => Varies(index) ? "*" : part);
        var pattern = parts.Select((part, index) => Varies(index) ? AnyNumber : Regex.Escape(part));
        return new RotatedNames(string.Concat(wildcards), string.Concat(pattern));

        bool Varies(int index)
        {
            var isShared = index < sharedStart || index >= parts.Length - sharedEnd;
            return !isShared && char.IsAsciiDigit(parts[index][0]);
        }
    }

    /// <summary>The files with such a path, compressed or not. Empty ones and links are left out.</summary>
    public IEnumerable<FileInfo> FindFiles() =>
        _wildcards
            .FindFiles()
            .Where(file => _paths.IsMatch(FileNames.WithoutCompression(file.FullName)))
            .Where(Folders.HasContent);

    private static string? Without(Match part, string name) =>
        part.Success ? name.Remove(part.Index, part.Length) : null;

    private static bool IsEqual((string First, string Second) pair) => pair.First == pair.Second;

    private static string[] PartsOf(string path) => [.. NumberOrCharacter().Matches(path).Select(part => part.Value)];

    [GeneratedRegex(Suffix + "$")]
    private static partial Regex SuffixAtEnd();

    [GeneratedRegex(Infix + @"(?=\.[A-Za-z]+$)")]
    private static partial Regex InfixBeforeExtension();

    [GeneratedRegex("[0-9]+|.", RegexOptions.Singleline)]
    private static partial Regex NumberOrCharacter();
}
