using System.Diagnostics;
using System.Text;

namespace Mq.Host.Tests;

/// <summary>How a run of <c>mq</c> ended.</summary>
internal sealed record Finished(int ExitCode, string Output, string Error)
{
    /// <summary>Asserts exit code 0, and returns standard output.</summary>
    public string Succeeded()
    {
        Assert.True(ExitCode == 0, ToString());
        return Output.TrimEnd('\n');
    }

    /// <summary>
    /// Asserts the exit code, and that standard error is one line that says <paramref name="cause"/>.
    /// </summary>
    public void Failed(int exitCode, string cause)
    {
        Assert.True(ExitCode == exitCode, ToString());
        Assert.Contains(cause, Assert.Single(Error.TrimEnd('\n').Split('\n')), StringComparison.Ordinal);
    }
}

/// <summary>One run of the built <c>mq</c> program, with its output collected.</summary>
internal sealed class MqProcess : IDisposable
{
    private readonly Process _process;
    private readonly List<(bool IsError, string Text)> _lines = [];
    private readonly Task _reading;
    private TaskCompletionSource _grown = new(TaskCreationOptions.RunContinuationsAsynchronously);

    public MqProcess(
        string folder,
        string? url,
        IEnumerable<string> arguments,
        string? program = null,
        Dictionary<string, string>? environment = null,
        string[]? wrapper = null
    )
    {
        string[] command =
        [
            .. wrapper ?? [],
            "dotnet",
            program ?? Path.Combine(AppContext.BaseDirectory, "mq.dll"),
            .. arguments,
        ];
        var start = new ProcessStartInfo(command[0], command[1..])
        {
            WorkingDirectory = folder,
            RedirectStandardInput = true,
            RedirectStandardOutput = true,
            RedirectStandardError = true,
            StandardOutputEncoding = Encoding.UTF8,
            StandardErrorEncoding = Encoding.UTF8,
        };
        // Not a URL at all, so that a test can never reach a developer's own host on the default port.
        start.Environment["MQ_URL"] = string.IsNullOrEmpty(url) ? "no host was started" : url;
        foreach (
            var name in start
                .Environment.Keys.Where(name =>
                    name == "MQ_TOKEN" || name.StartsWith("OTEL_", StringComparison.Ordinal)
                )
                .ToList()
        )
            start.Environment.Remove(name);
        foreach (var (name, value) in environment ?? [])
            start.Environment[name] = value;
        _process = Process.Start(start)!;
        _reading = Task.WhenAll(Collect(_process.StandardOutput, false), Collect(_process.StandardError, true));
    }

    /// <summary>How long a test waits for anything before it fails.</summary>
    public static TimeSpan Patience { get; } = TimeSpan.FromSeconds(90);

    public int Id => _process.Id;

    public StreamWriter Input => _process.StandardInput;

    public string Output => Joined(error: false);

    public string Error => Joined(error: true);

    /// <summary>
    /// Returns the first line, past or future and on either stream, that contains <paramref name="text"/>.
    /// </summary>
    public async Task<string> WaitForLineAsync(string text)
    {
        var deadline = Task.Delay(Patience);
        while (true)
        {
            Task grown;
            var ended = _reading.IsCompleted || deadline.IsCompleted;
            lock (_lines)
            {
                if (_lines.Find(line => line.Text.Contains(text, StringComparison.Ordinal)).Text is { } found)
                    return found;
                grown = _grown.Task;
            }
            Assert.False(ended, $"mq never printed '{text}':\n{Output}{Error}");
            await Task.WhenAny(grown, _reading, deadline);
        }
    }

    /// <summary>Sends a signal such as TERM, INT or KILL, and awaits the exit.</summary>
    public async Task<Finished> SignalAsync(string signal)
    {
        await SendAsync(signal);
        return await WaitForExitAsync();
    }

    public async Task SendAsync(string signal)
    {
        if (signal == "KILL")
            _process.Kill();
        else if (!_process.HasExited)
        {
            using var kill = Process.Start("sh", ["-c", $"kill -{signal} {Id}"]);
            await kill.WaitForExitAsync();
        }
    }

    public async Task<Finished> WaitForExitAsync()
    {
        await Task.WhenAll(_process.WaitForExitAsync(), _reading).WaitAsync(Patience);
        return new Finished(_process.ExitCode, Output, Error);
    }

    public void Dispose()
    {
        _process.Kill(entireProcessTree: true);
        _process.Dispose();
    }

    // A thread of its own, because a read from a pipe can block, and the pool of a small machine would starve.
    private Task Collect(StreamReader stream, bool error) =>
        Task.Factory.StartNew(
            () =>
            {
                while (stream.ReadLine() is { } line)
                {
                    lock (_lines)
                    {
                        _lines.Add((error, line));
                        _grown.SetResult();
                        _grown = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
                    }
                }
            },
            TaskCreationOptions.LongRunning
        );

    private string Joined(bool error)
    {
        lock (_lines)
            return string.Concat(_lines.Where(line => line.IsError == error).Select(line => line.Text + "\n"));
    }
}
