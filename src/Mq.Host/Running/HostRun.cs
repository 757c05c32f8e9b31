using Mq.AspNetCore.Routes;
using Mq.Host.Access;
using Mq.Host.Configuration;
using Mq.Host.Consumers.Exec;
using Mq.Host.Logging;

namespace Mq.Host.Running;

/// <summary>One run of the host, from listening to the last flush.</summary>
internal static class HostRun
{
    public static async Task RunAsync(HostConfig config, ListenEndpoint endpoint)
    {
        using var signals = new StopSignals();
        using var log = new ConsoleLogger(Console.Out, Console.Error);
        using var loggers = new LoggerFactory([log]);
        config.Options.LoggerFactory = loggers;
        foreach (var mistake in config.Warnings)
            log.LogWarning("{Warning}", mistake);
        using var exporters = new TelemetryExporters();
        var served = new ServedQueues(queue => config.SourceOf(queue)?.Note);
        var background = new BackgroundTasks(config, log);

        // The port comes first, so that a busy one is refused before any handler has run.
        await using var web = await WebServer.StartAsync(endpoint, served, exporters, log);
        if (endpoint.Warning is { } warning)
            log.LogWarning("{Warning}", warning);
        await new RunMarkerFiles(config.DataDir).KillOrphansAsync();

        // How much of Akka's log is shown is up to akka.loglevel.
        using var akkaLog = new ConsoleLogger(Console.Out, Console.Error, LogLevel.Debug);
        var system = HostActorSystem.Create(config.Cluster, akkaLog, config.AkkaSettings);
        using var stopping = CancellationTokenSource.CreateLinkedTokenSource(signals.Token);
        // Akka ends the system of a node that its cluster has given up on.
        var systemTerminated = system.WhenTerminated.ContinueWith(_ => stopping.Cancel(), TaskScheduler.Default);
        if (config.Cluster is not null)
            log.LogInformation("Joining the cluster. This node is ready once every partition runs somewhere.");
        try
        {
            await using var queues = await MessageQueues.StartAsync(system, config.Options, stopping.Token);
            // A node must keep answering the others, so only a lone host can afford that pause.
            if (config.Cluster is null)
                ReturnMemoryOfRecovery();
            served.Open(queues);
#if PETABRIDGE_CMD
            Mq.Commands.MqPalette.Start(system, queues);
#endif
            var url = web.Urls.First();
            var backgroundRun = background.RunAsync(queues, stopping.Token);
            if (!backgroundRun.IsFaulted)
                PrintReady(url, queues, config.Welcome);
            await WaitForStopAsync(backgroundRun, stopping.Token);

            Console.WriteLine("Mq is stopping: running handlers may finish. A second Ctrl-C ends it at once.");
            var webStopped = config.Cluster is null ? null : await WithdrawAsync(served, web);
            await queues.StopAsync();
            await backgroundRun;
            // The server stops once every waiting producer has its answer, but while the audit log can still be read.
            await (webStopped ?? web.StopAsync());
        }
        catch (OperationCanceledException) when (stopping.IsCancellationRequested)
        {
            // The host was stopped during recovery.
        }
        catch (MqException) when (HostActorSystem.ShutdownReason(system) is not null)
        {
            // Akka stopped the queues before they were ready, and its reason says more.
        }
        finally
        {
            await Task.WhenAll(system.Terminate(), systemTerminated);
            // After a refused start the server still listens, and disposing it would take its requests' services away.
            await web.StopAsync();
        }
        if (!signals.Token.IsCancellationRequested)
            throw new IOException(HostActorSystem.ShutdownReason(system));
        Console.WriteLine("Mq has stopped.");
    }

    /// <summary>
    /// A node says that it is not ready, and serves on while it hands its partitions over. Then it stops listening, and
    /// lets the requests under way finish. Returns the server's stop, which long waits may still hold up.
    /// </summary>
    private static async Task<Task> WithdrawAsync(ServedQueues served, WebApplication web)
    {
        served.IsWithdrawn = true;
        await served.All.Placement!.HandOverAsync(CancellationToken.None);
        var webStopped = web.StopAsync();
        await Task.WhenAny(webStopped, Task.Delay(ServedQueues.GraceForMoves));
        return webStopped;
    }

    /// <summary>Recovering a large backlog leaves much garbage between its messages, and that would stay.</summary>
    private static void ReturnMemoryOfRecovery()
    {
        const long LargeHeapBytes = 256 << 20;
        if (GC.GetTotalMemory(forceFullCollection: false) > LargeHeapBytes)
            GC.Collect(GC.MaxGeneration, GCCollectionMode.Aggressive, blocking: true, compacting: true);
    }

    private static void PrintReady(string url, MessageQueues queues, string? welcome)
    {
        var noun = queues.Count == 1 ? "queue" : "queues";
        var names = string.Join(", ", queues.Select(queue => queue.Name));
        Console.WriteLine($"Mq is ready at {url} with {noun} {names}. Ctrl-C stops it.");
        if (welcome is not null)
            Console.WriteLine(welcome);
    }

    private static async Task WaitForStopAsync(Task background, CancellationToken stopping)
    {
        var stopRequested = Task.Delay(Timeout.Infinite, stopping);
        var first = await Task.WhenAny(background, stopRequested);
        // A failure in the background stops the host. Its mere end does not: there may be no source and no audit file.
        if (first == background)
            await background;
        await stopRequested.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
    }
}
