using System.Diagnostics;
using Microsoft.EntityFrameworkCore;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Logging;
using Mq.EntityFrameworkCore.Storage;

namespace Mq.EntityFrameworkCore.Relay;

/// <summary>One context's outbox in this process. It runs the poller, and a relay for each queue.</summary>
internal sealed class OutboxRelay : IHostedService, IDisposable
{
    private static readonly TimeSpan DrainTimeout = TimeSpan.FromSeconds(2);
    private static readonly TimeSpan DrainCheckInterval = TimeSpan.FromMilliseconds(5);
    private static readonly TimeSpan CancelTimeout = TimeSpan.FromSeconds(1);

    private readonly OutboxDatabase _database;
    private readonly RelayServices _services;
    private readonly Poller _poller;
    private readonly Lock _lock = new();
    private readonly Dictionary<string, QueueRelay> _queues = [];
    private readonly List<Task> _loops = [];

    // This is null unless the relay runs.
    private CancellationTokenSource? _stop;

    public OutboxRelay(
        Type contextType,
        IServiceProvider services,
        Func<IServiceProvider, DbContext> createContext,
        OutboxOptions options
    )
    {
        options.Validate();
        ContextType = contextType;
        var logger = services.GetRequiredService<ILoggerFactory>().CreateLogger("Mq.Outbox");
        _database = new OutboxDatabase(services, createContext);
        _services = new RelayServices(
            services,
            new OutboxTable(_database),
            options,
            new RelayProblems(contextType.Name, logger)
        );
        _poller = new Poller(_services, queue => RelayOf(queue)?.Wake());
        Rows = new RowFactory(_services);
    }

    public Type ContextType { get; }

    public RowFactory Rows { get; }

    public OutboxTable Table => _services.Table;

    public RelayProblems Problems => _services.Problems;

    /// <summary>Says that a row has been committed.</summary>
    public void Wake(string queue, long routingHash) => RelayOf(queue)?.WakeLane(routingHash);

    /// <summary>Says that rows will appear at a moment that cannot be seen.</summary>
    public void PollSoon() => _poller.Hurry();

    public async Task StartAsync(CancellationToken cancellationToken)
    {
        // A missing registration should fail the start, and not show later as a warning.
        _ = _services.Queues;
        await _database.CheckSetUpAsync().ConfigureAwait(false);
        lock (_lock)
        {
            _stop = new CancellationTokenSource();
            _loops.Add(_poller.Start(_stop.Token));
        }
        _poller.Wake();
    }

    /// <summary>Gives the last commits a moment to go out. What is left stays in the table.</summary>
    public async Task StopAsync(CancellationToken cancellationToken)
    {
        var waited = Stopwatch.StartNew();
        while (IsBusy() && waited.Elapsed < DrainTimeout && !cancellationToken.IsCancellationRequested)
            await Task.Delay(DrainCheckInterval, CancellationToken.None).ConfigureAwait(false);

        // SQLite's driver ignores a cancellation while it waits for a lock, and that must not use up the host's stop.
        await CancelLoops()
            .WaitAsync(CancelTimeout, cancellationToken)
            .ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
    }

    public void Dispose() => CancelLoops();

    private bool IsBusy()
    {
        lock (_lock)
            return _stop is not null && (_poller.IsBusy || _queues.Values.Any(queue => queue.IsBusy));
    }

    /// <summary>The task completes when they have ended.</summary>
    private Task CancelLoops()
    {
        lock (_lock)
        {
            var ended = Task.WhenAll([_stop?.CancelAsync() ?? Task.CompletedTask, .. _loops]);
            _stop = null;
            _loops.Clear();
            _queues.Clear();
            return ended;
        }
    }

    /// <summary>Returns null before the start, whose first poll finds the rows, and after the stop.</summary>
    private QueueRelay? RelayOf(string queue)
    {
        lock (_lock)
        {
            if (_stop is null)
                return null;
            if (_queues.TryGetValue(queue, out var relay))
                return relay;
            relay = new QueueRelay(queue, _services);
            _queues.Add(queue, relay);
            _loops.Add(relay.RunAsync(_stop.Token));
            return relay;
        }
    }
}
