namespace Mq.Host.Cli;

/// <summary>Redraws one line on standard error, if that is a terminal, and erases it at the end.</summary>
internal sealed class ProgressBar : IDisposable
{
    private const int Cells = 24;
    private static readonly TimeSpan FirstDraw = TimeSpan.FromMilliseconds(200);
    private static readonly TimeSpan DrawInterval = TimeSpan.FromMilliseconds(100);

    private readonly Lock _lock = new();
    private readonly Timer? _timer;
    private int _drawnLength;
    private bool _erased;

    /// <summary>Starts drawing the line that <paramref name="render"/> gives.</summary>
    public ProgressBar(Func<string> render)
    {
        if (!Console.IsErrorRedirected)
            _timer = new Timer(_ => Draw(render), state: null, FirstDraw, DrawInterval);
    }

    /// <summary>The bar and its percentage, for a share from 0 to 1.</summary>
    public static string Render(double share)
    {
        var percent = (int)Math.Min(100, share * 100);
        var bar = new string('#', percent * Cells / 100).PadRight(Cells, '-');
        return $"[{bar}] {percent, 3}%";
    }

    /// <summary>
    /// The line for a file. With no <paramref name="totalBytes"/>, as for a pipe, it has only the count.
    /// </summary>
    public static string Render(long? totalBytes, (long Bytes, long Messages) done)
    {
        if (totalBytes is null or <= 0)
            return $"{done.Messages} sent";
        // The file may have grown since it was opened, and the bar stops at 100%.
        return $"{Render((double)done.Bytes / totalBytes.Value)}  {done.Messages} sent";
    }

    /// <summary>Writes a warning that stays, above the bar.</summary>
    public void Warn(string warning) => WriteAbove(() => CommandLine.Warn(warning));

    /// <summary>Takes the bar away while <paramref name="write"/> prints.</summary>
    public void WriteAbove(Action write)
    {
        lock (_lock)
        {
            Erase();
            write();
        }
    }

    public void Dispose()
    {
        _timer?.Dispose();
        lock (_lock)
        {
            _erased = true;
            Erase();
        }
    }

    private void Erase()
    {
        if (_drawnLength > 0)
            Console.Error.Write($"\r{new string(' ', _drawnLength)}\r");
        _drawnLength = 0;
    }

    private void Draw(Func<string> render)
    {
        lock (_lock)
        {
            if (_erased)
                return;
            var line = render();
            Console.Error.Write("\r" + line);
            _drawnLength = line.Length;
        }
    }
}
