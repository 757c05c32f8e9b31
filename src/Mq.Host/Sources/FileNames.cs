using System.Text.RegularExpressions;

namespace Mq.Host.Sources;

/// <summary>What a file's name says about it.</summary>
internal static partial class FileNames
{
    /// <summary>An editor's copy, or a file that is still being made.</summary>
    public static bool IsBackup(string name) => Backup().IsMatch(name);

    public static bool IsCompressed(string name) => CompressionSuffix().IsMatch(name);

    public static string WithoutCompression(string name) => CompressionSuffix().Replace(name, "");

    /// <summary>The "app" of app.log, which the names of its rotated files have too.</summary>
    public static string Stem(string path) => Path.GetFileNameWithoutExtension(path);

    /// <summary>The name with # for each number, which is the same for all files of a series.</summary>
    public static string Shape(string name) => Number().Replace(name, "#");

    /// <summary>The 2 of app.log.2 or app.2.log, which is the older the higher it is; null for other names.</summary>
    public static int? RotationNumber(string name)
    {
        var match = RotationNumberAfterDot().Match(name);
        return match.Success ? int.Parse(match.ValueSpan, provider: null) : null;
    }

    public static string WithRotationNumber(string name, int number) =>
        RotationNumberAfterDot().Replace(name, $"{number}");

    public static bool HasDate(string name) => Date().IsMatch(name);

    /// <summary>Orders names as people do, with app-9.log before app-10.log.</summary>
    public static string SortKey(string name) => Number().Replace(name, number => number.Value.PadLeft(20, '0'));

    [GeneratedRegex(@"(~|\.bak|\.orig|\.tmp|___jb_old___|___jb_tmp___)$", RegexOptions.IgnoreCase)]
    private static partial Regex Backup();

    [GeneratedRegex(@"\.(gz|bz2|xz|zst|lz4|zip|7z)$", RegexOptions.IgnoreCase)]
    private static partial Regex CompressionSuffix();

    [GeneratedRegex("[0-9]+")]
    private static partial Regex Number();

    // After a date, as in app.2026-12-19.2.log, such a number counts up instead.
    [GeneratedRegex(@"(?<=\.)(?<![0-9]{4}.*)[0-9]{1,3}(?=(\.[A-Za-z]+)?$)")]
    private static partial Regex RotationNumberAfterDot();

    [GeneratedRegex("(?<![0-9])(19|20)[0-9]{2}[-_./]?[01][0-9]")]
    private static partial Regex Date();
}
