using Akka.Actor;
using Akka.Actor.Setup;
using Akka.Hosting;
using Microsoft.Extensions.Diagnostics.HealthChecks;

namespace Mq.Embedding;

/// <summary>The queues that are declared on one Akka.Hosting builder. They share a store, and start together.</summary>
internal sealed class HostedQueues : Setup
{
    private readonly Lazy<MessageQueues> _queues;

    private HostedQueues() => _queues = new Lazy<MessageQueues>(() => new MessageQueues(Options));

    public MqOptions Options { get; } = new();

    /// <summary>They are created on first use, which is after the builder's callback has declared them all.</summary>
    public MessageQueues Queues => _queues.Value;

    public static HostedQueues? Find(AkkaConfigurationBuilder builder) =>
        builder.Setups.OfType<HostedQueues>().FirstOrDefault();

    /// <summary>The first call for a builder also adds the queues' start and their health check to it.</summary>
    public static HostedQueues GetOrAdd(AkkaConfigurationBuilder builder)
    {
        var existing = Find(builder);
        if (existing is not null)
            return existing;

        var hosted = new HostedQueues();
        builder
            .AddSetup(hosted)
            .WithActors(hosted.StartAsync)
            .WithHealthCheck("mq", (_, _, _) => Task.FromResult(hosted.CheckHealth()), tags: ["mq", "ready"]);
        return hosted;
    }

    private async Task StartAsync(ActorSystem system, IActorRegistry registry)
    {
        await Queues.StartInAsync(system, CancellationToken.None).ConfigureAwait(false);
        registry.Register<MessageQueue>(Queues.First().Publisher);
    }

    private HealthCheckResult CheckHealth()
    {
        var problems = Queues.Select(queue => queue.Problem).Where(problem => problem is not null).ToList();
        if (problems.Count == 0)
            return HealthCheckResult.Healthy();
        return HealthCheckResult.Unhealthy(string.Join(" ", problems));
    }
}
