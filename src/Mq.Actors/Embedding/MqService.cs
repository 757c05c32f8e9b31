using Akka.Actor;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Logging;
using Microsoft.Extensions.Options;

namespace Mq.Embedding;

/// <summary>
/// Runs the queues of <see cref="MqHosting.AddMq"/>, in an actor system of their own. They take messages from before
/// the first hosted service starts until after the last has stopped. Their handlers start and stop in this service's
/// turn.
/// </summary>
internal sealed class MqService(IServiceProvider services) : IHostedLifecycleService
{
    private const string Settings = """
        akka {
          loglevel = WARNING
          stdout-loglevel = WARNING
          log-dead-letters = off
          log-dead-letters-during-shutdown = off
          # The host decides the order of a stop.
          coordinated-shutdown.run-by-clr-shutdown-hook = off
          # Queues have timers of their own. Akka's would wake an idle application 100 times a second.
          scheduler.tick-duration = 500ms
        }
        """;

    // It stays null if the options are refused, and the host stops its services even then.
    private QueuesLifetime? _queues;

    public static MessageQueues CreateQueues(IServiceProvider services)
    {
        var options = services.GetRequiredService<IOptions<MqOptions>>().Value;
        options.Services ??= services;
        var queues = new MessageQueues(options);
        queues.Lifetime.OpenOnFirstUse(() => CreateSystem(options, services), ownsSystem: true);
        return queues;
    }

    public Task StartingAsync(CancellationToken cancellationToken)
    {
        _queues = services.GetRequiredService<MessageQueues>().Lifetime;
        return _queues.OpenAsync().WaitAsync(cancellationToken);
    }

    public Task StartAsync(CancellationToken cancellationToken) =>
        _queues?.StartHandlersAsync(cancellationToken) ?? Task.CompletedTask;

    public Task StartedAsync(CancellationToken cancellationToken)
    {
        if (services.GetService<ActorSystem>() is { } applicationSystem)
            _queues?.StopHandlersWith(applicationSystem);
        return Task.CompletedTask;
    }

    public Task StoppingAsync(CancellationToken cancellationToken) => Task.CompletedTask;

    public Task StopAsync(CancellationToken cancellationToken) =>
        _queues?.StopHandlersAsync(cancellationToken) ?? Task.CompletedTask;

    // It ignores the token: the wait for handlers is over, and the last commit must not be cut short.
    public Task StoppedAsync(CancellationToken cancellationToken) => _queues?.StopAsync() ?? Task.CompletedTask;

    private static ActorSystem CreateSystem(MqOptions options, IServiceProvider services)
    {
        var loggers = options.LoggerFactory ?? services.GetService<ILoggerFactory>();
        var system = OwnActorSystem.Create(options, Settings, loggers);
        if (options.NodeSettings is not null && services.GetService<IHostApplicationLifetime>() is { } application)
            StopApplicationIfDowned(system, application, loggers);
        return system;
    }

    /// <summary>A node that its cluster has given up on can join again only as a new process.</summary>
    private static void StopApplicationIfDowned(
        ActorSystem system,
        IHostApplicationLifetime application,
        ILoggerFactory? loggers
    )
    {
        var shutdown = CoordinatedShutdown.Get(system);
        system.RegisterOnTermination(() =>
        {
            var wasAskedToStop = shutdown.ShutdownReason is null or CoordinatedShutdown.ActorSystemTerminateReason;
            if (wasAskedToStop)
                return;
            loggers
                ?.CreateLogger(MqTelemetry.Name)
                .LogCritical(
                    "This node was cut off from its cluster, whose other nodes have taken its partitions. "
                        + "The application stops; start it again to rejoin."
                );
            Environment.ExitCode = 1;
            application.StopApplication();
        });
    }
}
