using System.Collections.Concurrent;
using System.Threading.Channels;
using Akka.Actor;
using Microsoft.Extensions.Logging;

namespace Mq.Telemetry;

/// <summary>
/// The log of one store's queues. Loggers are the application's code, and can block or throw, so entries reach them
/// through a bounded buffer and never on an actor's thread.
/// </summary>
internal sealed class MqLog
{
    private const int MaxBufferedEntries = 10_000;
    private static readonly TimeSpan FlushTimeout = TimeSpan.FromSeconds(2);

    private readonly Channel<Action> _entries = Channel.CreateBounded<Action>(MaxBufferedEntries);
    private readonly ConcurrentDictionary<string, QueueLog> _queues = [];
    private readonly ILogger _general;
    private int _dropped;

    /// <summary>With no logger factory, entries go to the actor system's log.</summary>
    public MqLog(ILoggerFactory? loggers, ActorSystem system)
    {
        _general = loggers?.CreateLogger(MqTelemetry.Name) ?? new AkkaLogger(system, MqTelemetry.Name);
        Deliveries = loggers?.CreateLogger(MqTelemetry.DeliveriesCategory)
            ?? new AkkaLogger(system, MqTelemetry.DeliveriesCategory);

        // The caller may be a request, whose log scope must not be on every later entry.
        using (ExecutionContext.SuppressFlow())
            _ = Task.Run(WriteEntriesAsync);
    }

    /// <summary>For failed attempts and dead letters. Use it only inside <see cref="Later"/>.</summary>
    public ILogger Deliveries { get; }

    public QueueLog Of(string queue) => _queues.GetOrAdd(queue, name => new QueueLog(this, name));

    public void Warn(string warning, Exception? cause = null) =>
        Later(() => _general.LogWarning(cause, "{Warning}", warning));

    public void Later(Action writeEntry)
    {
        if (!_entries.Writer.TryWrite(writeEntry))
            Interlocked.Increment(ref _dropped);
    }

    /// <summary>Gives the entries so far a moment to reach their loggers.</summary>
    public async Task FlushAsync()
    {
        var reached = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
        if (_entries.Writer.TryWrite(reached.SetResult))
            await reached.Task.WaitAsync(FlushTimeout).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
    }

    public void Close() => _entries.Writer.TryComplete();

    private async Task WriteEntriesAsync()
    {
        await foreach (var writeEntry in _entries.Reader.ReadAllAsync().ConfigureAwait(false))
        {
            try
            {
                writeEntry();
                var dropped = _entries.Reader.Count == 0 ? Interlocked.Exchange(ref _dropped, 0) : 0;
                if (dropped > 0)
                    _general.LogWarning("{Count} entries were left out, because the log was too slow.", dropped);
            }
            catch (Exception)
            {
                // There is nowhere left to report that the log has failed.
            }
        }
    }
}
