using Akka.Actor;
using Akka.Actor.Setup;
using Akka.Hosting;
using Microsoft.Extensions.Diagnostics.HealthChecks;

namespace Mq.Embedding;

/// <summary>What all calls on one Akka.Hosting builder have declared. They share a store, and start together.</summary>
internal sealed class HostedQueues : Setup
{
    private readonly Lazy<MessageQueues> _queues;

    private HostedQueues() => _queues = new Lazy<MessageQueues>(() => new MessageQueues(Options));

    public MqOptions Options { get; } = new();

    /// <summary>Made on first use, which is after the builder's callback has ended.</summary>
    public MessageQueues Queues => _queues.Value;

    public static HostedQueues? Find(AkkaConfigurationBuilder builder) =>
        builder.Setups.OfType<HostedQueues>().FirstOrDefault();

    public static HostedQueues Of(AkkaConfigurationBuilder builder)
    {
        if (Find(builder) is { } known)
            return known;
        var hosted = new HostedQueues();
        builder
            .AddSetup(hosted)
            .WithActors(hosted.StartAsync)
            .WithHealthCheck("mq", (_, _, _) => Task.FromResult(hosted.Health()), tags: ["mq", "ready"]);
        return hosted;
    }

    private async Task StartAsync(ActorSystem system, IActorRegistry registry)
    {
        await Queues.StartInAsync(system, default).ConfigureAwait(false);
        registry.Register<MessageQueue>(Queues.First().Publisher);
    }

    private HealthCheckResult Health() =>
        Queues.Select(queue => queue.Problem).OfType<string>().ToList() is { Count: > 0 } problems
            ? HealthCheckResult.Unhealthy(string.Join(" ", problems))
            : HealthCheckResult.Healthy();
}
