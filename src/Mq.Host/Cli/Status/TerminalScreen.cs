namespace Mq.Host.Cli.Status;

/// <summary>
/// Redraws a terminal in place. It switches no mode on, so there is none to restore however the program ends.
/// </summary>
internal sealed class TerminalScreen
{
    private const string CursorHome = "\e[H";
    private const string EraseRestOfLine = "\e[K";
    private const string EraseRestOfScreen = "\e[J";
    private const string NormalKeypadMode = "\e[?1l\e>";

    // These are for a terminal that does not know its size, and says zero.
    private const int DefaultColumns = 80;
    private const int DefaultRows = 24;

    private bool _hasDrawn;

    /// <summary>Null if standard output is not a terminal that can move its cursor.</summary>
    public static TerminalScreen? Open()
    {
        if (Console.IsOutputRedirected || Environment.GetEnvironmentVariable("TERM") == "dumb")
            return null;
        return new TerminalScreen();
    }

    /// <summary>Wraps the text and cuts it to the height, since one line too many would scroll the screen.</summary>
    public static List<string> Fit(string text, int width, int height)
    {
        var lines = text.Split('\n').SelectMany(line => Wrap(line, width)).ToList();
        if (lines.Count <= height)
            return lines;
        var shown = height - 1;
        var notice = $"{lines.Count - shown} more lines: name one queue, or enlarge the window.";
        return [.. lines.Take(shown), notice[..Math.Min(width, notice.Length)]];
    }

    /// <summary>Returns what to write so that the screen shows the text that is made for its width.</summary>
    public string Redraw(Func<int, string> textForWidth)
    {
        var columns = Console.WindowWidth;
        var rows = Console.WindowHeight;
        // The last column stays empty, since erasing behind a character there would erase it too.
        var width = (columns > 1 ? columns : DefaultColumns) - 1;
        var height = rows > 0 ? rows : DefaultRows;

        var setup = "";
        if (!_hasDrawn)
        {
            // Reading the size has put the keypad in application mode. What was on the screen is scrolled away, so
            // that it is not erased.
            setup = NormalKeypadMode + new string('\n', height);
            _hasDrawn = true;
        }
        var lines = Fit(textForWidth(width), width, height);
        return setup + CursorHome + string.Join(EraseRestOfLine + "\r\n", lines) + EraseRestOfScreen;
    }

    private static IEnumerable<string> Wrap(string line, int width) =>
        line.Chunk(width).Select(part => new string(part)).DefaultIfEmpty("");
}
