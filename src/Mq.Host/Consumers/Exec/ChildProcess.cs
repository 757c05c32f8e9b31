using System.ComponentModel;
using System.Diagnostics;

namespace Mq.Host.Consumers.Exec;

/// <summary>Starts a program with no shell, and ends it with all that it has started.</summary>
internal sealed class ChildProcess : IDisposable
{
    // The library gives up on a handler 1 s after its timeout, and the kill must come before the next attempt.
    private static readonly TimeSpan TerminationGrace = TimeSpan.FromMilliseconds(500);

    // setsid gives a child a session of its own.
    // There it does not get the terminal's Ctrl-C, and its orphans can be found.
    private static readonly string? SetsidPath = OperatingSystem.IsLinux() ? ProgramSearch.Find("setsid", "/") : null;

    private readonly string _runId;
    private readonly ProcessGroupKillSwitch? _killSwitch;

    static ChildProcess() => BrokenPipeSignal.CatchInsteadOfIgnoring();

    private ChildProcess(ProcessStartInfo start, string runId, ReadOnlySpan<byte> body)
    {
        _runId = runId;
        _killSwitch = OperatingSystem.IsLinux() ? new ProcessGroupKillSwitch() : null;
        try
        {
            Process = start.RedirectStandardInput ? Process.Start(start)! : PreloadedStdin.Start(start, body);
        }
        catch
        {
            _killSwitch?.Dispose();
            throw;
        }
        _killSwitch?.Arm(Process.Id);
    }

    public Process Process { get; }

    /// <summary>The pipe that the caller must write the body to; null if the program has the body already.</summary>
    public Stream? Stdin => Process.StartInfo.RedirectStandardInput ? Process.StandardInput.BaseStream : null;

    /// <exception cref="DeliveryException">The program is missing or cannot be run.</exception>
    public static ChildProcess Start(
        IReadOnlyList<string> command,
        string folder,
        string runId,
        ReadOnlySpan<byte> body,
        Action<IDictionary<string, string?>> setEnvironment
    )
    {
        var program = ProgramSearch.Require(command[0], folder);
        string[] commandLine = [program, .. command.Skip(1)];
        if (SetsidPath is not null)
            commandLine = [SetsidPath, .. commandLine];
        var start = new ProcessStartInfo(commandLine[0], commandLine[1..])
        {
            WorkingDirectory = folder,
            RedirectStandardInput = !PreloadedStdin.IsSupported,
            RedirectStandardOutput = true,
            RedirectStandardError = true,
        };
        setEnvironment(start.Environment);
        start.Environment[ProcessTree.RunIdVariable] = runId;
        try
        {
            return new ChildProcess(start, runId, body);
        }
        catch (Exception e) when (e is Win32Exception or IOException)
        {
            throw new DeliveryException($"Cannot run {program}: {e.Message}", e);
        }
    }

    /// <summary>Awaits the exit. A cancellation ends the program and all that it has started, then throws.</summary>
    public async Task WaitForExitAsync(CancellationToken cancellationToken)
    {
        try
        {
            await Process.WaitForExitAsync(cancellationToken);
        }
        catch (OperationCanceledException)
        {
            await TerminateTreeAsync();
            throw;
        }
        // What a finished program has left running is not the host's to end.
        _killSwitch?.Dispose();
    }

    public void Dispose()
    {
        _killSwitch?.Dispose();
        Process.Dispose();
    }

    private async Task TerminateTreeAsync()
    {
        try
        {
            // Without /proc there is no SIGTERM: if the program ended on it, its children could not be found.
            if (ProcessEntry.Host is not null)
                await new ProcessTree([_runId], session: Process.Id).TerminateAsync(TerminationGrace);
            else
                Process.Kill(entireProcessTree: true);
        }
        finally
        {
            // The group dies even if /proc could not be read.
            _killSwitch?.Trigger();
        }
    }
}
