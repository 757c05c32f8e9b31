namespace Mq.Host.FileSystem;

/// <summary>Lists folders whose files others create, move and delete meanwhile.</summary>
internal static class Folders
{
    private const int MaxLinks = 40;
    private const int MaxSubfolders = 100;

    private static readonly EnumerationOptions Everything = new() { AttributesToSkip = 0, IgnoreInaccessible = true };

    /// <summary>Nothing if the folder is missing or not ours to read.</summary>
    public static List<FileSystemInfo> List(string folder)
    {
        try
        {
            return [.. new DirectoryInfo(folder).EnumerateFileSystemInfos("*", Everything)];
        }
        catch (Exception e) when (e is DirectoryNotFoundException or UnauthorizedAccessException)
        {
            return [];
        }
    }

    /// <summary>The first of the folders directly in a folder.</summary>
    public static IEnumerable<string> Subfolders(string folder) =>
        List(folder).OfType<DirectoryInfo>().Take(MaxSubfolders).Select(subfolder => subfolder.FullName);

    public static IEnumerable<FileInfo> FilesWithContent(string folder) =>
        List(folder).OfType<FileInfo>().Where(HasContent);

    /// <summary>False for a link too, and for a pipe or a device, whose opening could block.</summary>
    public static bool HasContent(FileInfo file) => file.Exists && !IsLink(file) && file.Length > 0;

    public static bool IsLink(FileSystemInfo entry) =>
        entry.Exists && entry.Attributes.HasFlag(FileAttributes.ReparsePoint);

    /// <summary>Where a full path leads, through links to files and to folders. That need not exist.</summary>
    public static string RealPath(string path)
    {
        var linksLeft = MaxLinks;
        return Resolve(path, ref linksLeft);
    }

    private static string Resolve(string path, ref int linksLeft)
    {
        if (Path.GetDirectoryName(path) is not { } parent)
            return path;
        var folder = Resolve(parent, ref linksLeft);
        var resolved = Path.Combine(folder, Path.GetFileName(path));
        var target = new FileInfo(resolved).LinkTarget;
        if (target is null || linksLeft-- <= 0)
            return resolved;
        return Resolve(Path.TrimEndingDirectorySeparator(Path.GetFullPath(target, folder)), ref linksLeft);
    }
}
