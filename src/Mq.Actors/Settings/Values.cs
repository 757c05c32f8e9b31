using System.Globalization;
using Mq.Formatting;

namespace Mq.Settings;

/// <summary>The kinds of value that the configuration has.</summary>
internal static class Values
{
    // Each prefix is one power above the one before it.
    private const string SizePrefixes = "KMGTPE";
    private static readonly string[] DecimalPrefixes = ["KILO", "MEGA", "GIGA", "TERA", "PETA", "EXA"];
    private static readonly string[] BinaryPrefixes = ["KIBI", "MEBI", "GIBI", "TEBI", "PEBI", "EXBI"];

    public static ValueKind<string> Text { get; } = ValueKind<string>.FromText("text", TryParseText);

    /// <summary>One of Mq's own words, which may be written in any case.</summary>
    public static ValueKind<string> Word { get; } = Text.Select(text => text.ToLowerInvariant());

    public static ValueKind<bool> Switch { get; } =
        Word.Where("true or false", text => text is "true" or "on" or "yes" or "false" or "off" or "no")
            .Select(text => text is "true" or "on" or "yes");

    public static ValueKind<TimeSpan> Duration { get; } =
        ValueKind<TimeSpan>.FromText("a duration such as 250ms, 5s, 10m, 2h or 30d", TryParseDuration);

    public static ValueKind<TimeSpan> PositiveDuration { get; } =
        Duration.Where("a duration above zero, such as 250ms, 5s, 10m or 2h", duration => duration > TimeSpan.Zero);

    public static ValueKind<(int Count, TimeSpan Period)> Rate { get; } =
        ValueKind<(int, TimeSpan)>.FromText("a rate such as \"50/s\", \"100/m\" or \"5/10s\"", TryParseRate);

    public static ValueKind<string[]> Texts { get; } = new("a list such as [a, b]", TryReadTexts);

    public static ValueKind<string> OneOf(params string[] words) =>
        Word.Where($"{string.Join(", ", words[..^1])} or {words[^1]}", words.Contains);

    public static ValueKind<T> OneOf<T>()
        where T : struct, Enum
    {
        var words = Enum.GetValues<T>().Select(value => Phrases.Word(value));
        return OneOf([.. words]).Select(word => Enum.Parse<T>(word, ignoreCase: true));
    }

    public static ValueKind<int> Count(int min, int max = int.MaxValue)
    {
        return ValueKind<int>.FromText($"a whole number from {min} to {max}", TryParse);

        bool TryParse(string text, out int count) => TryParseDigits(text, out count) && count >= min && count <= max;
    }

    /// <summary>A number of bytes.</summary>
    public static ValueKind<long> Size(long max, string maxInWords)
    {
        return ValueKind<long>.FromText($"a size from 1B to {maxInWords}, such as 512KiB or 10MB", TryParse);

        bool TryParse(string text, out long bytes) => TryParseSize(text, max, out bytes);
    }

    /// <summary>A path that is made absolute, starting at <paramref name="folder"/>.</summary>
    public static ValueKind<string> Folder(string folder) =>
        Text.Where("a path", text => text.Trim().Length > 0).Select(text => Path.GetFullPath(text, folder));

    /// <inheritdoc cref="Folder"/>
    public static ValueKind<string> File(string folder) =>
        Folder(folder).Where("the path of a file, not of a folder", path => !IsFolder(path));

    /// <summary>The same kind, or a word that stands for no limit and is read as null.</summary>
    public static ValueKind<T?> Or<T>(this ValueKind<T> kind, string word)
        where T : struct
    {
        return new ValueKind<T?>($"{kind.Expected}, or {word}", TryReadLimit);

        bool TryReadLimit(ConfigNode node, out T? limit)
        {
            if (kind.TryRead(node, out var value))
            {
                limit = value;
                return true;
            }
            limit = null;
            return node is TextNode text && word.Equals(text.Text, StringComparison.OrdinalIgnoreCase);
        }
    }

    /// <summary>The same kind, for which <see cref="Section.Get"/> returns null if the key is not set.</summary>
    public static ValueKind<T?> AsNullable<T>(this ValueKind<T> kind)
        where T : struct => kind.Select(value => (T?)value);

    private static bool IsFolder(string path) => Directory.Exists(path) || Path.EndsInDirectorySeparator(path);

    private static bool TryParseText(string text, out string value)
    {
        value = text;
        return !text.Contains('\0');
    }

    // .NET's own form, as in 00:00:30, is what appsettings.json usually has.
    private static bool TryParseDuration(string text, out TimeSpan duration)
    {
        if (text.Count(character => character == ':') != 2)
            return Durations.TryParse(text, out duration);
        var isTimeSpan = TimeSpan.TryParseExact(text, "c", CultureInfo.InvariantCulture, out duration);
        return isTimeSpan && duration >= TimeSpan.Zero && duration <= Limits.Duration;
    }

    private static bool TryReadTexts(ConfigNode node, out string[] texts)
    {
        texts = [];
        if (node is not ListNode list)
            return false;
        texts = new string[list.Items.Count];
        for (var i = 0; i < texts.Length; i++)
        {
            if (!Text.TryRead(list.Items[i], out texts[i]))
                return false;
        }
        return true;
    }

    private static bool TryParseDigits(string text, out int number) =>
        int.TryParse(text, NumberStyles.None, CultureInfo.InvariantCulture, out number);

    private static bool TryParseRate(string text, out (int Count, TimeSpan Period) rate)
    {
        rate = default;
        var parts = text.Split('/', StringSplitOptions.TrimEntries);
        if (parts is not [var countText, var periodText] || periodText.Length == 0)
            return false;

        // "50/s" means "50/1s".
        if (!char.IsAsciiDigit(periodText[0]))
            periodText = "1" + periodText;
        if (!TryParseDigits(countText, out var count) || !Durations.TryParse(periodText, out var period))
            return false;
        rate = (count, period);
        return count > 0 && period > TimeSpan.Zero;
    }

    // As HOCON has it: K, KiB and kibibytes count in 1,024s, and kB and kilobytes in 1,000s.
    private static bool TryParseSize(string text, long max, out long bytes)
    {
        bytes = 0;
        if (!Quantity.TrySplit(text, out var number, out var unit))
            return false;
        unit = unit.ToUpperInvariant();
        var isInBytes = unit is "" or "B" or "BYTE" or "BYTES";
        if (!isInBytes)
        {
            var power = SizePrefixes.IndexOf(unit[0], StringComparison.Ordinal) + 1;
            if (power == 0)
                return false;
            var suffix = unit[1..];
            var isDecimal = suffix == "B" || IsSpeltOut(unit, DecimalPrefixes[power - 1]);
            var isBinary = suffix is "" or "I" or "IB" || IsSpeltOut(unit, BinaryPrefixes[power - 1]);
            if (!isDecimal && !isBinary)
                return false;
            // Stopping once the number is too large keeps it from overflowing.
            for (var i = 0; i < power && number <= max; i++)
                number *= isDecimal ? 1000 : 1024;
        }
        if (number > max)
            return false;
        bytes = (long)number;
        return bytes > 0;
    }

    private static bool IsSpeltOut(string unit, string prefix) => unit == prefix + "BYTE" || unit == prefix + "BYTES";
}
