using System.Globalization;
using Mq.Formatting;

namespace Mq.Settings;

/// <summary>The kinds of value that the configuration has.</summary>
internal static class Values
{
    public static ValueKind<string> Text { get; } =
        ValueKind<string>.FromText("text", (string text, out string value) => !(value = text).Contains('\0'));

    public static ValueKind<bool> Switch { get; } =
        Text.Where("true or false", text => text is "true" or "on" or "yes" or "false" or "off" or "no")
            .Select(text => text is "true" or "on" or "yes");

    public static ValueKind<TimeSpan> Duration { get; } =
        ValueKind<TimeSpan>.FromText("a duration such as 250ms, 5s, 10m, 2h or 30d", Durations.TryParse);

    public static ValueKind<TimeSpan> PositiveDuration { get; } =
        Duration.Where("a duration above zero, such as 250ms, 5s, 10m or 2h", d => d > TimeSpan.Zero);

    public static ValueKind<(int Count, TimeSpan Period)> Rate { get; } =
        ValueKind<(int, TimeSpan)>.FromText("a rate such as \"50/s\", \"100/m\" or \"5/10s\"", TryRate);

    public static ValueKind<string[]> Texts { get; } = new("a list such as [a, b]", (Node node, out string[] value) =>
        {
            var items = (node as ListNode)?.Items;
            value = [.. (items ?? []).OfType<TextNode>().Select(item => item.Text).Where(text => !text.Contains('\0'))];
            return value.Length == items?.Count;
        });

    public static ValueKind<string> OneOf(params string[] words) =>
        Text.Where($"{string.Join(", ", words[..^1])} or {words[^1]}", words.Contains);

    public static ValueKind<T> OneOf<T>()
        where T : struct, Enum =>
        OneOf([.. Enum.GetValues<T>().Select(value => Phrases.Word(value))])
            .Select(word => Enum.Parse<T>(word, ignoreCase: true));

    public static ValueKind<int> Count(int least, int most = int.MaxValue) =>
        ValueKind<int>.FromText($"a whole number from {least} to {most}", (string text, out int value) =>
            int.TryParse(text, NumberStyles.None, CultureInfo.InvariantCulture, out value)
            && value >= least
            && value <= most
        );

    public static ValueKind<long> Size(long most, string mostInWords) =>
        ValueKind<long>.FromText(
            $"a size from 1B to {mostInWords}, such as 512KiB or 10MB",
            (string text, out long value) => TrySize(text, most, out value)
        );

    /// <summary>A path that is made absolute, starting at <paramref name="folder"/>.</summary>
    public static ValueKind<string> Folder(string folder) =>
        Text.Where("a path", text => text.Trim().Length > 0).Select(text => Path.GetFullPath(text, folder));

    /// <inheritdoc cref="Folder"/>
    public static ValueKind<string> File(string folder) =>
        Folder(folder)
            .Where("the path of a file, not of a folder", path =>
                !Directory.Exists(path) && !Path.EndsInDirectorySeparator(path)
            );

    /// <summary>The same kind, or a word that stands for no limit and is read as null.</summary>
    public static ValueKind<T?> Or<T>(this ValueKind<T> kind, string word)
        where T : struct => new($"{kind.Expected}, or {word}", (Node node, out T? value) =>
        {
            value = kind.TryRead(node, out var read) ? read : null;
            return value is not null || (node as TextNode)?.Text == word;
        });

    private static bool TryRate(string text, out (int Count, TimeSpan Period) rate)
    {
        rate = default;
        return text.Split('/', StringSplitOptions.TrimEntries) is [var count, { Length: > 0 } period]
            && int.TryParse(count, NumberStyles.None, CultureInfo.InvariantCulture, out rate.Count)
            && Durations.TryParse(char.IsAsciiDigit(period[0]) ? period : "1" + period, out rate.Period)
            && rate is { Count: > 0, Period.Ticks: > 0 };
    }

    // As HOCON has it: K and KiB count in 1,024s, and kB in 1,000s.
    private static bool TrySize(string text, long most, out long bytes)
    {
        bytes = 0;
        if (!Quantity.TrySplit(text, out var number, out var unit))
            return false;
        unit = unit.ToUpperInvariant();
        if (unit is not ("" or "B" or "BYTE" or "BYTES"))
        {
            var power = "KMGTP".IndexOf(unit[0], StringComparison.Ordinal) + 1;
            if (power == 0 || unit[1..] is not ("" or "B" or "I" or "IB"))
                return false;
            for (var i = 0; i < power && number <= most; i++)
                number *= unit[1..] == "B" ? 1000 : 1024;
        }
        bytes = number <= most ? (long)number : 0;
        return bytes > 0;
    }
}
