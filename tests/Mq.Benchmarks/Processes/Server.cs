using System.Diagnostics;

namespace Mq.Benchmarks.Processes;

/// <summary>A server that the benchmarks start on loopback, and end again.</summary>
internal sealed class Server : IDisposable
{
    private readonly Process _process;
    private readonly TaskCompletionSource<string> _ready = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private readonly Queue<string> _lastLines = [];

    private Server(ProcessStartInfo start, string readyText)
    {
        (start.RedirectStandardOutput, start.RedirectStandardError) = (true, true);
        _process = Process.Start(start)!;
        AppDomain.CurrentDomain.ProcessExit += Kill;
        var reading = new[] { _process.StandardOutput, _process.StandardError }.Select(stream =>
            Task.Factory.StartNew(() => Read(stream, readyText), TaskCreationOptions.LongRunning)
        );
        Task.WhenAll(reading)
            .ContinueWith(
                _ =>
                    _ready.TrySetException(
                        new InvalidOperationException(
                            $"{start.FileName} ended before it was ready:\n{string.Join('\n', _lastLines)}"
                        )
                    ),
                TaskScheduler.Default
            );
    }

    /// <summary>The line with which it said that it is ready.</summary>
    public string ReadyLine => _ready.Task.Result;

    public double Megabytes => Fresh().WorkingSet64 / 1e6;

    public double PeakMegabytes => Fresh().PeakWorkingSet64 / 1e6;

    public TimeSpan Cpu => Fresh().TotalProcessorTime;

    public static async Task<Server> StartAsync(ProcessStartInfo start, string readyText)
    {
        var server = new Server(start, readyText);
        try
        {
            await server._ready.Task.WaitAsync(TimeSpan.FromMinutes(2));
            return server;
        }
        catch
        {
            server.Dispose();
            throw;
        }
    }

    public void Dispose()
    {
        AppDomain.CurrentDomain.ProcessExit -= Kill;
        Kill(null, EventArgs.Empty);
        _process.Dispose();
    }

    private void Kill(object? sender, EventArgs e)
    {
        _process.Kill(entireProcessTree: true);
        _process.WaitForExit();
    }

    private Process Fresh()
    {
        _process.Refresh();
        return _process;
    }

    private void Read(StreamReader stream, string readyText)
    {
        while (stream.ReadLine() is { } line)
        {
            if (line.Contains(readyText, StringComparison.Ordinal))
                _ready.TrySetResult(line);
            lock (_lastLines)
            {
                _lastLines.Enqueue(line);
                if (_lastLines.Count > 20)
                    _lastLines.Dequeue();
            }
        }
    }
}
