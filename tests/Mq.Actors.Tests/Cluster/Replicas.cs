using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Logging;
using Mq.Cluster;
using Mq.Testing;
using Xunit.Abstractions;

namespace Mq.Tests;

/// <summary>A starved node is taken for a dead one, so these tests run alone.</summary>
[CollectionDefinition(nameof(Replicas), DisableParallelization = true)]
public sealed class Replicas : ICollectionFixture<PostgresServer>;

/// <summary>Runs replicas of an application in this process, on a database of their own.</summary>
public abstract class ReplicaTest(PostgresServer postgres, ITestOutputHelper output) : IAsyncLifetime
{
    protected static readonly TimeSpan Patience = TimeSpan.FromSeconds(60);

    private readonly List<IHost> _hosts = [];

    protected RecordedLog Log { get; } = new();

    protected string Database { get; private set; } = "";

    public async Task InitializeAsync() => Database = PostgresServer.Missing ?? await postgres.NewDatabaseAsync();

    public async Task DisposeAsync()
    {
        foreach (var entry in Log.TakeAll().Where(entry => entry.Level >= LogLevel.Warning))
            output.WriteLine(entry.Text);
        await Task.WhenAll(_hosts.ToList().Select(StopAsync));
    }

    protected static MessageQueues QueuesOf(IHost host) => host.Services.GetRequiredService<MessageQueues>();

    protected static ClusterStatus StatusOf(IHost host) => QueuesOf(host).GetClusterStatus()!;

    protected static async Task UntilAsync(Func<bool> condition)
    {
        using var patience = new CancellationTokenSource(Patience);
        while (!condition())
            await Task.Delay(20, patience.Token);
    }

    /// <summary>Until each has that many partitions, and all of them serve.</summary>
    protected static Task SpreadAsync(int each, params IHost[] hosts) =>
        UntilAsync(() =>
            hosts
                .Select(StatusOf)
                .All(status =>
                    status.Partitions.All(partition => partition.Problem is null)
                    && status.Partitions.Count(partition => partition.Node == status.Self) == each
                )
        );

    protected Task<IHost> StartAsync(Action<MqOptions> declare, Action<NodeOptions>? node = null) =>
        StartHostAsync(services => services.AddMq(mq => declare(mq.UsePostgresCluster(Database, node))));

    protected async Task<IHost> StartHostAsync(Action<IServiceCollection> configure)
    {
        var builder = Host.CreateEmptyApplicationBuilder(null);
        builder.Logging.AddProvider(Log);
        configure(builder.Services);
        var host = builder.Build();
        lock (_hosts)
            _hosts.Add(host);
        await host.StartAsync().WaitAsync(Patience);
        return host;
    }

    protected async Task StopAsync(IHost host)
    {
        lock (_hosts)
            _hosts.Remove(host);
        await host.StopAsync().WaitAsync(Patience);
        await ((IAsyncDisposable)host).DisposeAsync();
    }
}
