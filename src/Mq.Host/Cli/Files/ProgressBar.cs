namespace Mq.Host.Cli.Files;

/// <summary>Redraws one line on standard error, if that is a terminal, and wipes it at the end.</summary>
internal sealed class ProgressBar : IDisposable
{
    private const int Cells = 24;

    private readonly Lock _drawing = new();
    private readonly Timer? _timer;
    private int _drawn;
    private bool _wiped;

    /// <summary>Starts drawing. With no <paramref name="totalBytes"/>, as for a pipe, it shows only the count.</summary>
    public ProgressBar(long? totalBytes, Func<(long Bytes, long Messages)> progress)
    {
        if (!Console.IsErrorRedirected)
            _timer = new Timer(_ => Draw(Render(totalBytes, progress())), null, 200, 100);
    }

    public static string Render(long? totalBytes, (long Bytes, long Messages) done)
    {
        if (totalBytes is not > 0)
            return $"{done.Messages} sent";
        // The file may have grown since it was opened.
        var percent = (int)Math.Min(100, done.Bytes * 100 / totalBytes.Value);
        return $"[{new string('#', percent * Cells / 100).PadRight(Cells, '-')}] {percent, 3}%  {done.Messages} sent";
    }

    public void Dispose()
    {
        _timer?.Dispose();
        lock (_drawing)
        {
            _wiped = true;
            if (_drawn > 0)
                Console.Error.Write($"\r{new string(' ', _drawn)}\r");
        }
    }

    private void Draw(string line)
    {
        lock (_drawing)
        {
            if (_wiped)
                return;
            Console.Error.Write("\r" + line);
            _drawn = line.Length;
        }
    }
}
