using Akka.Actor;
using Akka.Actor.Setup;
using Akka.DependencyInjection;
using Akka.Hosting;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Diagnostics.HealthChecks;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Options;

namespace Mq.Embedding;

/// <summary>The queues that are declared on one Akka.Hosting builder. They share a store, and start together.</summary>
internal sealed class HostedQueues(AkkaConfigurationBuilder builder) : Setup
{
    // With its hook, Akka would stop at SIGTERM at once, before the host has drained its requests and other services.
    private const string LeaveStoppingToHost = "akka.coordinated-shutdown.run-by-clr-shutdown-hook = off";

    private static readonly TimeSpan TimeToHandOver = TimeSpan.FromSeconds(30);

    private readonly Lock _lock = new();
    private readonly MqOptions _options = new();
    private MessageQueues? _queues;
    private bool _hasMadeNode;

    /// <summary>Returns null if the application has no Akka.Hosting, or declares no queue there.</summary>
    public static HostedQueues? Find(IServiceProvider services) =>
        services.GetService<AkkaConfigurationBuilder>() is { } builder ? Find(builder) : null;

    public static HostedQueues? Find(AkkaConfigurationBuilder builder) =>
        builder.Setups.OfType<HostedQueues>().FirstOrDefault();

    /// <summary>The first call for a builder also adds the queues' start and their health check to it.</summary>
    public static HostedQueues GetOrAdd(AkkaConfigurationBuilder builder)
    {
        var existing = Find(builder);
        if (existing is not null)
            return existing;

        var hosted = new HostedQueues(builder);
        builder
            .AddSetup(hosted)
            .AddHocon(LeaveStoppingToHost, HoconAddMode.Append)
            .WithActors(hosted.StartAsync)
            .WithHealthCheck(QueueHealth.Name, hosted.CheckHealthAsync, tags: QueueHealth.Tags);
        return hosted;
    }

    /// <summary>If the options ask for a cluster and the application has none, this makes its system a node.</summary>
    public void Configure(Action<MqOptions> configure)
    {
        configure(_options);
        if (_options.NodeSettings is null || _hasMadeNode || HasProvider())
            return;
        builder.AddHocon(_options.NodeSettings, HoconAddMode.Append);
        // Akka's 5 s would cut handlers short in every deploy.
        var stopSeconds = (long)(_options.ShutdownTimeout + TimeToHandOver).TotalSeconds;
        builder.AddHocon(
            $"akka.coordinated-shutdown.phases.service-stop.timeout = {stopSeconds}s",
            HoconAddMode.Append
        );
        _hasMadeNode = true;
    }

    public MessageQueues QueuesIn(ActorSystem system) =>
        QueuesIn(DependencyResolver.For(system).Resolver.GetService<IServiceProvider>());

    /// <summary>They are created on first use, which is after the builder's callback has declared them all.</summary>
    public MessageQueues QueuesIn(IServiceProvider services)
    {
        lock (_lock)
            return _queues ??= Create(services);
    }

    /// <summary>Whether the application has chosen remoting or a cluster of its own.</summary>
    private bool HasProvider() =>
        builder.ActorRefProvider.HasValue
        || (builder.Configuration.HasValue && builder.Configuration.Value.HasPath("akka.actor.provider"));

    private void RequireNoLaterCluster()
    {
        if (!_hasMadeNode)
            return;
        var hasSeeds = builder.Configuration.Value.GetStringList("akka.cluster.seed-nodes", []).Count > 0;
        Require.That(
            !builder.ActorRefProvider.HasValue && !hasSeeds,
            "The application sets up remoting or a cluster after Mq has set up its own. "
                + "Call UsePostgresCluster after WithRemoting and WithClustering, and Mq keeps that cluster."
        );
    }

    private MessageQueues Create(IServiceProvider services)
    {
        RequireNoLaterCluster();
        foreach (var configuration in services.GetServices<IConfigureOptions<MqOptions>>())
            configuration.Configure(_options);
        foreach (var configuration in services.GetServices<IPostConfigureOptions<MqOptions>>())
            configuration.PostConfigure(Options.DefaultName, _options);
        if (builder.Configuration.HasValue)
            _options.ReadUnlessRead(builder.Configuration.Value);

        var queues = new MessageQueues(_options);
        queues.Lifetime.OpenOnFirstUse(services.GetRequiredService<ActorSystem>, ownsSystem: false);
        return queues;
    }

    private async Task StartAsync(ActorSystem system, IActorRegistry registry)
    {
        var queues = QueuesIn(system);
        // Akka.Hosting gives a start no token, and a node may wait for its database or its cluster without end.
        var application = DependencyResolver.For(system).Resolver.GetService<IHostApplicationLifetime>();
        var stopping = _options.Placement is null ? null : application?.ApplicationStopping;
        using (stopping?.Register(queues.Lifetime.CancelStart))
        {
            await queues.Lifetime.OpenAsync().ConfigureAwait(false);
            await queues.Lifetime.StartHandlersAsync(CancellationToken.None).ConfigureAwait(false);
        }
        registry.Register<MessageQueue>(queues.First().Publisher);
    }

    private Task<HealthCheckResult> CheckHealthAsync(
        ActorSystem system,
        ActorRegistry registry,
        CancellationToken cancellationToken
    ) => new QueueHealth(QueuesIn(system)).CheckHealthAsync(new HealthCheckContext(), cancellationToken);
}
