using System.IO.Enumeration;

namespace Mq.Host.FileSystem;

/// <summary>
/// A full path with wildcards: <c>*</c> for any text within a name, <c>?</c> for one character, and <c>**</c> for any
/// number of folders. As in a shell, a wildcard does not stand for the dot that a hidden name begins with.
/// </summary>
internal sealed class PathPattern
{
    private const string AnyFolders = "**";

    private readonly string[] _segments;

    /// <param name="pattern">The full path.</param>
    /// <param name="literalFolder">A folder whose own name is no pattern, if the path is within it.</param>
    public PathPattern(string pattern, string literalFolder = "")
    {
        var literalLength = pattern.StartsWith(literalFolder, StringComparison.Ordinal) ? literalFolder.Length : 0;
        var firstWildcard = pattern.IndexOfAny(['*', '?'], literalLength);
        HasWildcard = firstWildcard >= 0;
        Root = Path.GetDirectoryName(HasWildcard ? pattern[..(firstWildcard + 1)] : pattern)!;
        _segments = SegmentsOf(pattern);
        if (_segments[^1] == AnyFolders)
            _segments = [.. _segments, "*"];
    }

    public bool HasWildcard { get; }

    /// <summary>The folder above the first wildcard.</summary>
    public string Root { get; }

    public bool IsMatch(string path)
    {
        var segments = SegmentsOf(path);
        return segments[0] != ".." && Matches(_segments, segments);
    }

    /// <summary>The files that match now, and links to files.</summary>
    public IEnumerable<FileInfo> FindFiles() =>
        FindFolders()
            .SelectMany(folder => Folders.List(folder).OfType<FileInfo>())
            .Where(file => NameMatches(_segments[^1], file.Name));

    /// <summary>The folders that matching files can be in.</summary>
    public IEnumerable<string> FindFolders()
    {
        IEnumerable<string> folders = [Root];
        foreach (var segment in _segments[..^1])
            folders = folders.SelectMany(folder => FoldersIn(folder, segment)).Distinct();
        return folders;
    }

    private static IEnumerable<string> FoldersIn(string folder, string segment)
    {
        var children = Folders.List(folder).OfType<DirectoryInfo>().Where(child => NameMatches(segment, child.Name));
        if (segment != AnyFolders)
            return children.Select(child => child.FullName);
        // A link could lead in a circle.
        var realChildren = children.Where(child => !Folders.IsLink(child));
        return realChildren.SelectMany(child => FoldersIn(child.FullName, AnyFolders)).Prepend(folder);
    }

    private static bool Matches(ReadOnlySpan<string> pattern, ReadOnlySpan<string> path)
    {
        if (pattern.IsEmpty || path.IsEmpty)
            return pattern.IsEmpty && path.IsEmpty;
        if (pattern[0] == AnyFolders && Matches(pattern[1..], path))
            return true;
        return NameMatches(pattern[0], path[0])
            && Matches(pattern[0] == AnyFolders ? pattern : pattern[1..], path[1..]);
    }

    private static bool NameMatches(string segment, string name)
    {
        if (name.StartsWith('.') && !segment.StartsWith('.'))
            return false;
        return FileSystemName.MatchesSimpleExpression(segment, name, ignoreCase: OperatingSystem.IsWindows());
    }

    private string[] SegmentsOf(string path) => Path.GetRelativePath(Root, path).Split(Path.DirectorySeparatorChar);
}
