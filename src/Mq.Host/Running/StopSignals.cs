using System.Diagnostics;
using System.Runtime.InteropServices;

namespace Mq.Host.Running;

/// <summary>Turns the first Ctrl-C or SIGTERM into a cancellation. A second one ends the process at once.</summary>
internal sealed class StopSignals : IDisposable
{
    // A wrapper such as `timeout` signals its child and then its whole group, which is one request that arrives twice.
    private static readonly TimeSpan EchoTime = TimeSpan.FromMilliseconds(250);

    private readonly Lazy<Stopwatch> _sinceFirst = new(Stopwatch.StartNew);
    private readonly CancellationTokenSource _stop = new();
    private readonly PosixSignalRegistration _interrupt;
    private readonly PosixSignalRegistration _terminate;

    public StopSignals()
    {
        _interrupt = PosixSignalRegistration.Create(PosixSignal.SIGINT, OnSignal);
        _terminate = PosixSignalRegistration.Create(PosixSignal.SIGTERM, OnSignal);
    }

    public CancellationToken Token => _stop.Token;

    public void Dispose()
    {
        // The token's source stays undisposed: a signal may be on its way, and the source holds no timer or handle.
        _interrupt.Dispose();
        _terminate.Dispose();
    }

    private void OnSignal(PosixSignalContext signal)
    {
        // This cancels the default action, which is to end the process.
        signal.Cancel = _sinceFirst.Value.Elapsed < EchoTime;
        _ = _stop.CancelAsync();
    }
}
