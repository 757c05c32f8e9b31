namespace Mq.Host.Cli.Status;

/// <summary>Redraws a terminal in place. It switches no mode on, so there is none to restore however the program ends.</summary>
internal sealed class Screen
{
    private bool _begun;

    /// <summary>Null if standard output is not a terminal that can move its cursor.</summary>
    public static Screen? Open() =>
        Console.IsOutputRedirected || Environment.GetEnvironmentVariable("TERM") == "dumb" ? null : new Screen();

    /// <summary>Wraps the text and cuts it to the height, since one line too many would scroll the screen.</summary>
    public static List<string> Fit(string text, int width, int height)
    {
        var lines = text.Split('\n')
            .SelectMany(line => line.Chunk(width).Select(part => new string(part)).DefaultIfEmpty(""))
            .ToList();
        if (lines.Count <= height)
            return lines;
        var more = $"{lines.Count - height + 1} more lines: name one queue, or enlarge the window.";
        return [.. lines.Take(height - 1), more[..Math.Min(width, more.Length)]];
    }

    /// <summary>What to write so that the screen shows the text that <paramref name="frame"/> gives for its width.</summary>
    public string Draw(Func<int, string> frame)
    {
        // A terminal that does not know its size says zero. Erasing behind a character in the last column would erase it too.
        var (width, height) = (
            Console.WindowWidth is > 1 and var columns ? columns - 1 : 79,
            Console.WindowHeight is > 0 and var rows ? rows : 24
        );
        // What was on the screen is scrolled away, not erased. Reading the size has put the keypad in application mode.
        var start = _begun ? "" : "\e[?1l\e>" + new string('\n', height);
        _begun = true;
        return $"{start}\e[H{string.Join("\e[K\r\n", Fit(frame(width), width, height))}\e[J";
    }
}
