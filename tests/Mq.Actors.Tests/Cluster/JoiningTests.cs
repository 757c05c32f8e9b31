using System.Net;
using System.Net.Security;
using System.Net.Sockets;
using Akka.Actor;
using Akka.Configuration;
using Akka.Hosting;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using Mq.Cluster;
using Mq.Cluster.Discovery;
using Mq.Testing;
using Xunit.Abstractions;

namespace Mq.Tests;

[Collection(nameof(Replicas))]
public sealed class JoiningTests(PostgresServer postgres, ITestOutputHelper output) : ReplicaTest(postgres, output)
{
    [PostgresFact]
    public async Task Replicas_with_Akka_Hosting_form_one_cluster_and_leave_the_journal_alone_while_idle()
    {
        var hosts = await Task.WhenAll(StartInAkkaAsync(), StartInAkkaAsync());
        await SpreadAsync(each: 1, hosts);
        var shutdown = CoordinatedShutdown.Get(hosts[0].Services.GetRequiredService<ActorSystem>());
        Assert.True(shutdown.Timeout(CoordinatedShutdown.PhaseServiceStop) > new MqOptions().ShutdownTimeout);
        using var patience = new CancellationTokenSource(Patience);
        var accepted = QueuesOf(hosts[0])["q"]
            .ReadAuditAsync(new AuditQuery { Follow = true }, patience.Token)
            .Where(entry => entry.Event == "accepted")
            .Take(2)
            .CountAsync();

        await AwaitBeatsAsync(1);
        var lastUse = await LastUseOfJournalAsync();
        await AwaitBeatsAsync(2);

        Assert.Equal(lastUse, await LastUseOfJournalAsync());
        // One goes to each node, so the follower hears of its own partition and of the other.
        await QueuesOf(hosts[1])["q"].PublishAsync("one");
        await QueuesOf(hosts[1])["q"].PublishAsync("two");
        Assert.Equal(2, await accepted);
        await Task.WhenAll(hosts.Select(StopAsync));
        Assert.Equal(0L, await PostgresServer.QueryAsync(Database, "SELECT count(*) FROM mq_node"));
    }

    [PostgresFact]
    public async Task An_application_keeps_its_own_cluster_and_large_messages_fit_its_small_frames()
    {
        int[] ports = [Ports.Free(), Ports.Free()];
        var hosts = await Task.WhenAll(
            ports.Select(port =>
                StartInAkkaAsync(akka =>
                    akka.AddHocon(
                        $$"""
                        akka.actor.provider = cluster
                        akka.remote.dot-netty.tcp { hostname = "127.0.0.1", port = {{port}} }
                        akka.cluster { seed-nodes = ["akka.tcp://shop@127.0.0.1:{{ports[
                            0
                        ]}}"], gossip-interval = 200ms }
                        """,
                        HoconAddMode.Prepend
                    )
                )
            )
        );
        await SpreadAsync(each: 1, hosts);

        var queue = QueuesOf(hosts[0])["q"];
        var body = new Random(1).GetHexString(500_000);
        MessageId[] ids = [await queue.PublishAsync(body), await queue.PublishAsync(body)];

        foreach (var id in ids)
            Assert.Equal(body, (await queue.GetMessageAsync(id))!.Message.Text);
        AssertUntuned(hosts[0].Services.GetRequiredService<ActorSystem>().Settings.Config);
        Assert.Equal(DBNull.Value, await PostgresServer.QueryAsync(Database, "SELECT to_regclass('mq_node')::text"));
    }

    [PostgresFact]
    public async Task Nodes_with_discovery_and_nodes_with_seeds_refuse_to_share_a_database()
    {
        var withDiscovery = await StartInAkkaAsync();
        await AssertRefusedAsync(StartWithSeedsAsync(), "in use by nodes that use discovery");
        await StopAsync(withDiscovery);

        await StartWithSeedsAsync();
        await AssertRefusedAsync(StartInAkkaAsync(), "in use by nodes that use seeds");

        Task StartWithSeedsAsync()
        {
            var port = Ports.Free();
            var seeds = MqCluster.Settings("shop", [$"127.0.0.1:{port}"], port: port);
            return StartInAkkaAsync(akka =>
                akka.AddHocon(NodeSettings.QuickFailover.WithFallback(seeds), HoconAddMode.Prepend)
            );
        }

        static async Task AssertRefusedAsync(Task start, string cause)
        {
            var refusal = await Assert.ThrowsAsync<MqException>(() => start);
            Assert.Contains(cause, refusal.Message);
            Assert.Contains("stop all nodes of the other kind", refusal.Message);
        }
    }

    [PostgresFact]
    public async Task A_stop_ends_the_wait_for_a_database_that_is_down()
    {
        IHostApplicationLifetime? application = null;
        var start = StartHostAsync(services => services.AddAkka("shop", (akka, provider) =>
            {
                application = provider.GetRequiredService<IHostApplicationLifetime>();
                akka.WithMessageQueues(mq => mq.UsePostgresCluster($"Host=127.0.0.1;Port={Ports.Free()}"));
                akka.WithMessageQueue("q", queue => queue.PullConsumer("worker"));
            }));
        await Log.NextAsync("Mq waits for it.");

        application!.StopApplication();

        await Assert.ThrowsAnyAsync<OperationCanceledException>(() => start);
    }

    [Fact]
    public void The_settings_for_seeds_tune_nothing() =>
        AssertUntuned(
            MqCluster
                .Settings("shop", ["127.0.0.1:4053"])
                .WithFallback(
                    ConfigurationFactory.FromResource<Akka.Cluster.Cluster>("Akka.Cluster.Configuration.Cluster.conf")
                )
        );

    [Theory]
    [InlineData("127.0.0.1", "localhost:1 localhost:2", "127.0.0.1:1 127.0.0.1:2")]
    [InlineData("localhost", "127.0.0.1:1", "localhost:1")]
    [InlineData("127.0.0.1", "localhost:1 127.0.0.1:2", "localhost:1 127.0.0.1:2")]
    public void Seeds_on_loopback_are_spelt_as_the_node_is(string hostname, string seeds, string expected) =>
        Assert.Equal(
            expected.Split(' ').Select(seed => $"akka.tcp://shop@{seed}"),
            MqCluster.Settings("shop", seeds.Split(' '), hostname).GetStringList("akka.cluster.seed-nodes")
        );

    [PostgresFact]
    public async Task A_cluster_that_is_set_up_after_Mq_has_made_its_own_is_refused_by_name()
    {
        var start = StartInAkkaAsync(after: akka => akka.WithActorRefProvider(ProviderSelection.Cluster.Instance));

        Assert.Contains(
            "after WithRemoting and WithClustering",
            (await Assert.ThrowsAsync<MqException>(() => start)).Message
        );
    }

    [PostgresFact]
    public async Task A_node_outlasts_a_handshake_that_is_cut_short_and_refuses_a_stranger()
    {
        var (port, bindPort) = (Ports.Free(), Ports.Free());
        var host = await StartInAkkaAsync(node: node =>
        {
            (node.Hostname, node.Port) = ("shop.invalid", port);
            (node.BindHostname, node.BindPort) = ("127.0.0.1", bindPort);
        });
        Assert.Equal($"shop.invalid:{port}", StatusOf(host).Self);

        using var dying = new TcpListener(IPAddress.Loopback, 0);
        dying.Start();
        var system = host.Services.GetRequiredService<ActorSystem>();
        system.ActorSelection($"akka.ssl.tcp://shop@{dying.LocalEndpoint}/user/any").Tell("hello");
        (await dying.AcceptSocketAsync()).Dispose();
        await Log.NextAsync("unreachable remote address");

        using var stranger = new TcpClient();
        await stranger.ConnectAsync(IPAddress.Loopback, bindPort);
        await using var tls = new SslStream(stranger.GetStream());
        var listed = await PostgresServer.QueryAsync(Database, "SELECT fingerprint FROM mq_node");
        await tls.AuthenticateAsClientAsync(
            new SslClientAuthenticationOptions
            {
                ClientCertificates = [NodeCertificate.Create()],
                RemoteCertificateValidationCallback = (_, shown, _, _) =>
                    NodeCertificate.FingerprintOf(shown!).Equals(listed),
            }
        );
        await Log.NextAsync("not a node that this database lists");

        Assert.Equal(0, await tls.ReadAsync(new byte[1]).AsTask().WaitAsync(Patience));
        Assert.NotNull(await QueuesOf(host)["q"].TryPublishAsync("still serving"));
    }

    private static void AssertUntuned(Config config)
    {
        Assert.Equal(TimeSpan.FromSeconds(20), config.GetTimeSpan("akka.cluster.split-brain-resolver.stable-after"));
        Assert.Equal("keep-majority", config.GetString("akka.cluster.split-brain-resolver.active-strategy"));
        Assert.Equal(TimeSpan.FromSeconds(10), config.GetTimeSpan("akka.cluster.sharding.rebalance-interval"));
        Assert.Equal(["shard-*"], config.GetStringList("akka.cluster.sharding.distributed-data.durable.keys"));
    }

    private Task<IHost> StartInAkkaAsync(
        Action<AkkaConfigurationBuilder>? before = null,
        Action<AkkaConfigurationBuilder>? after = null,
        Action<NodeOptions>? node = null
    ) =>
        StartHostAsync(services =>
            services
                .AddMessageQueues()
                .AddAkka("shop", akka =>
                {
                    akka.ConfigureLoggers(loggers => loggers.ClearLoggers().AddLoggerFactory());
                    before?.Invoke(akka);
                    akka.WithMessageQueues(mq => mq.UsePostgresCluster(Database, node));
                    akka.WithMessageQueue("q", queue => queue.PullConsumer("worker"));
                    akka.WithMessageQueue("q", queue => queue.Partitions = 2);
                    after?.Invoke(akka);
                })
        );

    private async Task AwaitBeatsAsync(int count)
    {
        var beat = (long)(await PostgresServer.QueryAsync(Database, "SELECT max(beat) FROM mq_node"))!;
        await PostgresServer.UntilAsync(Database, $"SELECT max(beat) >= {beat + count} FROM mq_node");
    }

    private Task<object?> LastUseOfJournalAsync() =>
        PostgresServer.QueryAsync(
            Database,
            """
            SELECT max(query_start) FROM pg_stat_activity
            WHERE datname = current_database() AND query LIKE '%mq\_journal%' AND pid <> pg_backend_pid()
            """
        );
}
