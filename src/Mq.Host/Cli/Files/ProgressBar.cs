namespace Mq.Host.Cli.Files;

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

    /// <summary>
    /// Starts drawing. With no <paramref name="totalBytes"/>, as for a pipe, it shows only the count.
    /// </summary>
    public ProgressBar(long? totalBytes, Func<(long Bytes, long Messages)> progress)
    {
        if (!Console.IsErrorRedirected)
            _timer = new Timer(_ => Draw(() => Render(totalBytes, progress())), state: null, FirstDraw, DrawInterval);
    }

    public static string Render(long? totalBytes, (long Bytes, long Messages) done)
    {
        if (totalBytes is null or <= 0)
            return $"{done.Messages} sent";
        // The file may have grown since it was opened.
        var percent = (int)Math.Min(100, done.Bytes * 100 / totalBytes.Value);
        var bar = new string('#', percent * Cells / 100).PadRight(Cells, '-');
        return $"[{bar}] {percent, 3}%  {done.Messages} sent";
    }

    /// <summary>Writes a warning that stays, above the bar.</summary>
    public void Warn(string warning)
    {
        lock (_lock)
        {
            Erase();
            CommandLine.Warn(warning);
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
