using Mq.Cluster;
using Mq.Cluster.Discovery;
using Mq.Cluster.Postgres;
using Mq.Testing;
using Xunit.Abstractions;
using static Mq.Testing.PostgresServer;

namespace Mq.Tests.Storage;

public class StandbyTests(ITestOutputHelper output, PostgresServer primary)
    : QueueTest(output, "akka.loglevel = OFF"),
        IClassFixture<PostgresServer>
{
    private const string Waiting = "FROM pg_stat_activity WHERE wait_event = 'SyncRep'";

    // One story, because each pair of servers takes seconds to make.
    [PostgresFact]
    public async Task Nothing_is_confirmed_that_the_standby_lacks_and_all_that_was_confirmed_outlasts_its_promotion()
    {
        var database = await primary.NewDatabaseAsync();
        var standby = await primary.AddSynchronousStandbyAsync();
        await QueryAsync(database, "ALTER ROLE mq SET client_min_messages = error");
        var weakening = ";Options=-c synchronous_commit=local;Command Timeout=2;Cancellation Timeout=-1";
        weakening += ";Target Session Attributes=prefer-standby";
        var store = MqCluster.Postgres(primary.WithStandby(database) + weakening);
        await StartAsync(q => q.PullConsumer("c"), mq => mq.Store = store);
        await Queue.PublishAsync("before");
        using var nodeStore = PostgresStore.Open(await primary.NewDatabaseAsync(), shared: true);
        NodeTable.CreateIfMissing(nodeStore);
        using var node = new NodeTable(nodeStore, new NodeRow("node", "address", "fingerprint"));
        await primary.SetAsync("synchronous_commit", "off");

        // A start can wait for the standby, and a node is no member without it, however often it asks.
        await standby.StopAsync();
        var starting = Task.Run(() => OpeningTests.AssertRefused(database, waitingHelps: true));
        await CancelWaitAsync();
        Assert.Contains("synchronous standby", await starting);
        await node.BeatAsync();
        await AssertUnconfirmedAsync(node.TryBecomeMemberAsync(fellows: [], silent: []));
        Assert.True(Assert.Single(await node.BeatAsync()).IsMember);
        await AssertUnconfirmedAsync(node.TryBecomeMemberAsync(fellows: [], silent: []));
        await AssertUnconfirmedAsync(node.TryEvictAsync(["another"]));

        // An operator cancels a commit's wait.
        var cancelled = new Message("cancelled") { DedupeKey = "1" };
        var publishing = Queue.PublishAsync(cancelled);
        await CancelWaitAsync();
        var unknown = await RefusedAsync(MqError.OutcomeUnknown, publishing);
        Assert.Contains("synchronous standby", unknown.Message);

        // The partition recovers that commit from the primary, and tries again and again to open.
        var commits = (long)(await QueryAsync(database, "SELECT count(*) FROM mq_journal"))!;
        await UntilAsync(database, $"SELECT count(*) > {commits} FROM mq_journal");
        await RefusedAsync(MqError.Unavailable, Queue.PublishAsync(cancelled));
        Assert.InRange((long)(await QueryAsync(database, $"SELECT count(*) {Waiting}"))!, 0, 1);
        // A reader that had seen it would pass over the commit that takes its number after a failover.
        Assert.Equal(1, await Queue.ReadAuditAsync().CountAsync(entry => entry.Event == "accepted"));

        await standby.StartAsync();
        await ServingAsync();
        Assert.True((await Queue.PublishAsync(cancelled, new PublishOptions())).Duplicate);

        // The wait times out, and then the primary is lost.
        await standby.StopAsync();
        await RefusedAsync(MqError.OutcomeUnknown, Queue.PublishAsync("timed out"));
        await primary.StopAsync();
        await standby.StartAsync();
        OpeningTests.AssertRefused(primary.WithStandby(database), waitingHelps: true);
        OpeningTests.AssertRefused(standby.Maintenance, waitingHelps: true);
        await standby.PromoteAsync();
        OpeningTests.AssertRefused(primary.WithStandby(database) + ";Database=absent", waitingHelps: false);
        await ServingAsync();
        await Queue.PublishAsync("after");

        // The former primary comes back, and is first in the connection string.
        await primary.StartAsync();
        var accepted = await Queue.ReadAuditAsync().CountAsync(entry => entry.Event == "accepted");
        Assert.Equal(3, accepted);

        var held = await Queue.Pull("c").DrainAsync(9);
        Assert.Equal(["before", "cancelled", "after"], held.Select(delivery => delivery.Message.Text));
    }

    private Task CancelWaitAsync() =>
        UntilAsync(primary.Maintenance, $"SELECT bool_or(pg_cancel_backend(pid)) {Waiting}");

    private async Task AssertUnconfirmedAsync(Task change)
    {
        await CancelWaitAsync();
        var failure = await Assert.ThrowsAsync<PostgresStoreException>(() => change);
        Assert.Contains("synchronous standby", failure.Message);
    }

    private Task ServingAsync() => AwaitAssertAsync(() => Assert.Null(Queue.Problem), Patience);
}
