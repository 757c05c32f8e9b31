using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Logging;
using Microsoft.Extensions.Logging.Abstractions;
using Mq.Client.Workers;

namespace Mq;

/// <summary>
/// Runs the consumers that a client's options declare. <c>AddMqClient</c> runs one by itself, so this is for a program
/// that has no host.
/// </summary>
/// <param name="client">It must outlive the worker.</param>
/// <param name="services">The container that makes consumer classes, and whose loggers get the failures.</param>
public sealed class MqWorker(MqClient client, IServiceProvider? services = null)
{
    /// <summary>
    /// Works until <paramref name="stoppingToken"/> is cancelled. It then takes no more, hands back what has not
    /// started, lets running handlers finish, reports their outcomes, and returns. It also stops if a handler finds the
    /// container disposed.
    /// </summary>
    /// <exception cref="MqException">The client's options declare no consumer.</exception>
    public Task RunAsync(CancellationToken stoppingToken) => RunAsync(stoppingToken, CancellationToken.None);

    /// <param name="stopping">Begins the stop.</param>
    /// <param name="hurry">Ends the wait for running handlers before the shutdown timeout does.</param>
    internal async Task RunAsync(CancellationToken stopping, CancellationToken hurry)
    {
        var settings = client.Settings;
        Require.That(
            settings.Workers.Count > 0,
            "The worker has nothing to run. Declare a consumer on a queue in the client's options."
        );
        using var stop = CancellationTokenSource.CreateLinkedTokenSource(stopping);
        using var interrupting = CancellationTokenSource.CreateLinkedTokenSource(hurry);
        using var registration = stop.Token.Register(() => interrupting.CancelAfter(settings.ShutdownTimeout));

        // Handlers belong to their messages' traces, and not to the trace or log scope of this call.
        Task[] running;
        using (ExecutionContext.SuppressFlow())
            running =
            [
                .. settings.Workers.Select(spec =>
                    Task.Run(() => CreateWorker(spec).RunAsync(stop.Token, interrupting.Token))
                ),
            ];

        // If one fails, the others drain, so that the failure is thrown and not hidden behind them.
        await Task.WhenAny(running).ConfigureAwait(false);
        await stop.CancelAsync().ConfigureAwait(false);
        await Task.WhenAll(running).ConfigureAwait(false);
    }

    private ConsumerWorker CreateWorker(WorkerSpec spec)
    {
        var container = services ?? new NoServices();
        var loggers = container.GetService<ILoggerFactory>() ?? NullLoggerFactory.Instance;
        var queue = client.QueueOf(spec.Queue);
        return new ConsumerWorker(spec, queue.Pull(spec.Name), queue.Serializer, container, loggers);
    }

    private sealed class NoServices : IServiceProvider
    {
        public object? GetService(Type serviceType) => null;
    }
}
