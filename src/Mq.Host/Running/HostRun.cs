using Mq.AspNetCore.Routes;
using Mq.Host.Access;
using Mq.Host.Configuration;
using Mq.Host.Consumers.Exec;
using Mq.Host.Logging;

namespace Mq.Host.Running;

/// <summary>One run of the host, from listening to the last flush.</summary>
internal static class HostRun
{
    public static async Task RunAsync(HostConfig config, ListenEndpoint entrance)
    {
        using var signals = new StopSignals();
        using var log = new ConsoleLogger(Console.Out, Console.Error);
        using var exporters = new TelemetryExporters();
        var (served, alongside) = (
            new ServedQueues(config.Options, queue => config.SourceOf(queue)?.Note),
            new BackgroundTasks(config, log)
        );
        // The port comes first, so that a busy one is refused before any handler has run.
        await using var web = await WebServer.StartAsync(entrance, served, exporters, log);
        if (entrance.Warning is { } warning)
            log.LogWarning("{Warning}", warning);
        await new RunMarkerFiles(config.DataDir).KillLeftoversAsync();
        var system = HostActorSystem.Create(config.Cluster, log);
        using var stopping = CancellationTokenSource.CreateLinkedTokenSource(signals.Token);
        // Akka ends the system of a node that its cluster has given up on.
        var ended = system.WhenTerminated.ContinueWith(_ => stopping.Cancel(), TaskScheduler.Default);
        if (config.Cluster is not null)
            log.LogInformation("Joining the cluster. This node is ready once every partition runs somewhere.");
        try
        {
            await using var queues = await MessageQueues.StartAsync(system, config.Options, stopping.Token);
            await ReportAbsentAsync(queues, log);
            served.Open(queues);
#if PETABRIDGE_CMD
            Mq.Commands.MqPalette.Start(system, queues);
#endif
            await ServeAsync(
                config,
                queues,
                web.Urls.First(),
                alongside.RunAsync(queues, stopping.Token),
                stopping.Token
            );
            // Only now that every waiting producer has its answer, and while the audit log can still be read.
            await web.StopAsync();
        }
        catch (OperationCanceledException) when (stopping.IsCancellationRequested)
        {
            // Stopped during recovery.
        }
        catch (MqException) when (HostActorSystem.WhyEnded(system) is not null)
        {
            // Akka stopped the queues before they were ready, and its reason says more.
        }
        finally
        {
            await Task.WhenAll(system.Terminate(), ended);
        }
        if (!signals.Token.IsCancellationRequested)
            throw new IOException(HostActorSystem.WhyEnded(system));
        Console.WriteLine("Mq has stopped.");
    }

    private static async Task ServeAsync(
        HostConfig config,
        MessageQueues queues,
        string url,
        Task alongside,
        CancellationToken signal
    )
    {
        if (!alongside.IsFaulted)
        {
            Console.WriteLine(
                $"Mq is ready at {url} with {(queues.Count == 1 ? "queue" : "queues")} {string.Join(", ", queues.Select(q => q.Name))}. Ctrl-C stops it."
            );
            if (config.Welcome is { } welcome)
                Console.WriteLine(welcome);
        }
        var signalled = Task.Delay(Timeout.Infinite, signal);
        // A failure alongside stops the host. Its mere end does not: there may be no source and no audit file.
        if (await Task.WhenAny(alongside, signalled) == alongside)
            await alongside;
        await signalled.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        Console.WriteLine("Mq is stopping: running handlers may finish. A second Ctrl-C ends it at once.");
        await queues.StopAsync();
        await alongside;
    }

    private static async Task ReportAbsentAsync(MessageQueues queues, ILogger log)
    {
        foreach (var queue in queues)
        {
            var status = queue.GetStatusAsync();
            // In a cluster, a partition may be moving just now; mq status has the same report.
            await ((Task)status).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            foreach (var consumer in status.IsCompletedSuccessfully ? status.Result.Consumers.Where(c => c.Absent) : [])
            {
                log.LogWarning(
                    "Consumer '{Consumer}' of queue '{Queue}' is absent from the configuration, so its deliveries wait. "
                        + "Declare it again; if it was renamed, add {Formerly} to its successor; or give them up: {Command}",
                    consumer.Name,
                    queue.Name,
                    $"formerly = [{consumer.Name}]",
                    $"mq remove-consumer {queue.Name} {consumer.Name}"
                );
            }
        }
    }
}
