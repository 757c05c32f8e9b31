using Mq.Cluster;
using Mq.Cluster.Postgres;
using Mq.Storage;
using Mq.Testing;
using Xunit.Abstractions;
using static Mq.Testing.PostgresServer;

namespace Mq.Tests.Storage;

/// <summary>The store's lock, its connections and their settings.</summary>
[Collection(nameof(SharedPostgres))]
public class SessionTests(ITestOutputHelper output, PostgresServer postgres) : QueueTest(output, "akka.loglevel = OFF")
{
    private const string Locks = """
        FROM pg_locks
        WHERE locktype = 'advisory' AND database = (SELECT oid FROM pg_database WHERE datname = current_database())
        """;

    private const string CommitOfAnotherOwner = """
        INSERT INTO mq_journal (deleted, persistence_id, sequence_number, created, message)
        SELECT false, persistence_id, sequence_number + 1, 0, message FROM mq_journal
        WHERE persistence_id = 'mq/fenced/0' ORDER BY sequence_number DESC LIMIT 1
        """;

    [PostgresFact]
    public async Task An_idle_host_takes_its_lock_again_after_the_server_restarts()
    {
        var database = await StartOnNewDatabaseAsync();

        await postgres.StopAsync();
        await postgres.StartAsync();

        await UntilAsync(database, $"SELECT count(*) > 0 {Locks} AND mode = 'ExclusiveLock'");
        Assert.Contains("in use by another Mq", OpeningTests.AssertRefused(database, waitingHelps: false));
        await Queue.PublishAsync("m");
    }

    [PostgresFact]
    public async Task A_host_writes_nothing_while_another_has_its_lock()
    {
        var database = await postgres.NewDatabaseAsync();
        using var host = PostgresStore.Open(database, shared: false);
        await StartAsync(q => q.PullConsumer("c"), mq => mq.Store = new MqStore(_ => host));
        var commits = host.Range("mq/q/0");
        using var other = host.OpenUnpooled();
        // The other waits in line, and so has the lock before the host can take it again.
        var locking = Task.Run(() =>
            other.Execute($"SELECT pg_advisory_lock({0x4D714442}, 'mq_store'::regclass::integer)")
        );
        await UntilAsync(database, $"SELECT count(*) > 0 {Locks} AND NOT granted");
        await QueryAsync(database, $"SELECT pg_terminate_backend(pid) {Locks} AND granted");
        await locking;

        await RefusedAsync(MqError.OutcomeUnknown, Queue.PublishAsync("locked out"));
        await AwaitAssertAsync(() => Assert.Contains("in use by another Mq", Queue.Problem), Patience);
        Assert.Contains("in use", Assert.Throws<PostgresStoreException>(() => host.DeleteThrough("j", 1)).Message);
        Assert.Equal(commits, host.Range("mq/q/0"));

        other.Execute("SELECT pg_advisory_unlock_all()");
        await AwaitAssertAsync(() => Assert.Null(Queue.Problem), Patience);
        await Queue.PublishAsync("m");
        Assert.Equal(1, (await Queue.GetStatusAsync()).Depth);
        await StopAsync();
    }

    [StoresTheory]
    [InlineData("fsync", "off", "on")]
    [InlineData("session_replication_role", "replica", "origin")]
    public async Task Nothing_is_stored_while_the_server_has_an_unsafe_setting(string name, string value, string safe)
    {
        var database = await StartOnNewDatabaseAsync();
        await postgres.SetAsync(name, value);
        try
        {
            var unknown = await RefusedAsync(MqError.OutcomeUnknown, Queue.PublishAsync("m"));
            Assert.Contains($"{name} = {value}", unknown.Message);
            Assert.Contains($"{name} = {value}", OpeningTests.AssertRefused(database, waitingHelps: false));
        }
        finally
        {
            await postgres.SetAsync(name, safe);
        }

        await AwaitAssertAsync(() => Assert.Null(Queue.Problem), Patience);
        Assert.Equal(0, (await Queue.GetStatusAsync()).Depth);
    }

    [StoresTheory]
    [InlineData("synchronous_commit", "off", "on")]
    [InlineData("synchronous_commit", "remote_write", "on")]
    [InlineData("synchronous_commit", "remote_apply", "remote_apply")]
    [InlineData("idle_in_transaction_session_timeout", "1h", "3s")]
    [InlineData("tcp_user_timeout", "0", "10000")]
    [InlineData("tcp_keepalives_idle", "7200", "4")]
    public async Task Every_session_has_the_settings_that_the_store_needs(string name, string given, string expected)
    {
        var database = await postgres.NewDatabaseAsync();
        using var store = PostgresStore.Open($"{database};Options=-c {name}={given}", shared: true);
        using var unpooled = store.OpenUnpooled();

        Assert.Equal(expected, unpooled.QueryValue($"SHOW {name}"));
        // The second query has a connection that has been back to the pool.
        for (var use = 0; use < 2; use++)
            Assert.Equal([expected], store.Query($"SHOW {name}", row => row.GetString(0)));
    }

    [PostgresFact]
    public async Task A_fenced_commit_does_not_fail_those_that_are_written_with_it()
    {
        var database = await postgres.NewDatabaseAsync();
        using var store = PostgresStore.Open(database, shared: true);
        var options = new MqOptions { Store = new MqStore(_ => store), Time = Time };
        foreach (var name in new[] { "first", "before", "fenced", "after" })
            options.Queue(name, q => q.PullConsumer("c"));
        await using var queues = await MessageQueues.StartAsync(Sys, options);
        await QueryAsync(database, CommitOfAnotherOwner);
        using var blocker = store.OpenUnpooled();
        blocker.Execute("SET idle_in_transaction_session_timeout = 0; BEGIN; LOCK mq_journal IN SHARE MODE");
        var first = queues["first"].PublishAsync("m");
        await UntilAsync(database, "SELECT count(*) > 0 FROM pg_locks WHERE NOT granted");
        // No BEGIN came before the statement, so the server needs no COMMIT from a client that may freeze.
        const string beganTransaction = "SELECT xact_start = query_start FROM pg_stat_activity";
        Assert.Equal(true, await QueryAsync(database, $"{beganTransaction} WHERE wait_event_type = 'Lock'"));

        var before = queues["before"].PublishAsync("m");
        var fenced = queues["fenced"].PublishAsync("m");
        var after = queues["after"].PublishAsync("m");
        await AwaitAssertAsync(() => Assert.Equal(4, store.Commits.Count), Patience);
        blocker.Execute("COMMIT");

        await Task.WhenAll(first, before, after);
        Assert.Contains("another process has written", (await RefusedAsync(MqError.OutcomeUnknown, fenced)).Message);
        foreach (var name in new[] { "before", "after" })
            Assert.Equal(1, await queues[name].ReadAuditAsync().CountAsync(entry => entry.Event == "accepted"));
    }

    [PostgresFact]
    public async Task Of_nodes_of_two_kinds_that_start_together_one_kind_gets_in()
    {
        var database = await postgres.NewDatabaseAsync();
        ClusterKind[] kinds = [ClusterKind.Discovery, ClusterKind.Seeds, ClusterKind.Discovery, ClusterKind.Seeds];
        var stores = Array.ConvertAll(kinds, _ => PostgresStore.Open(database, shared: true));

        var claims = stores.Zip(kinds, (store, kind) => OwnThread.RunAsync(() => TryClaim(store, kind), default));
        var admitted = await Task.WhenAll(claims);

        Array.ForEach(stores, store => store.Dispose());
        Assert.Equal([admitted[0], !admitted[0], admitted[0], !admitted[0]], admitted);
    }

    [PostgresFact]
    public async Task A_node_keeps_the_other_kind_out_again_after_it_has_lost_its_session()
    {
        var database = await postgres.NewDatabaseAsync();
        using var node = PostgresStore.Open(database, shared: true);
        node.ClaimFor(ClusterKind.Seeds);

        await QueryAsync(database, $"SELECT pg_terminate_backend(pid, 5000) FROM (SELECT DISTINCT pid {Locks}) AS s");
        await UntilAsync(database, $"SELECT count(*) > 0 {Locks} AND classid = {0x4D714442}");

        using var other = PostgresStore.Open(database, shared: true);
        Assert.False(TryClaim(other, ClusterKind.Discovery));
        node.Dispose();
        Assert.True(TryClaim(other, ClusterKind.Discovery));
    }

    [PostgresFact]
    public async Task Many_partitions_and_readers_get_by_with_nine_connections()
    {
        var database = await postgres.NewDatabaseAsync();
        // The server refuses one more, which would fail the start or a reader.
        await QueryAsync(database, "CREATE ROLE nine LOGIN CONNECTION LIMIT 9; GRANT ALL ON SCHEMA public TO nine");
        var store = MqCluster.Postgres($"{database};Username=nine;Maximum Pool Size=100");
        await OpenAsync();
        var ids = await Task.WhenAll(Enumerable.Range(0, 256).Select(i => Queue.PublishAsync(i)));
        await StopAsync();
        await UntilAsync(database, "SELECT count(*) = 0 FROM pg_stat_activity WHERE usename = 'nine'");

        await OpenAsync();
        var readers = Enumerable.Range(0, 16).Select(_ => OwnThread.RunAsync(CountAccepted, CancellationToken.None));

        Assert.All(await Task.WhenAll(readers), accepted => Assert.Equal(ids.Length, accepted));

        Task OpenAsync() => StartAsync(q => q.PullConsumer("c").Tap(() => q.Partitions = 128), mq => mq.Store = store);

        int CountAccepted() => Queue.ReadAuditAsync().ToBlockingEnumerable().Count(entry => entry.Event == "accepted");
    }

    [PostgresFact]
    public async Task An_older_version_that_has_lost_its_lock_can_commit_nothing_after_the_upgrade()
    {
        var database = await postgres.NewDatabaseAsync();
        await QueryAsync(database, await File.ReadAllTextAsync(FormatTests.Released("1", "postgres.sql")));
        const string commitOfFormat1 = """
            INSERT INTO mq_journal (deleted, persistence_id, sequence_number, created, message)
            SELECT false, 'mq/other/0', count(*) + 1, 0, '\x01' FROM mq_journal WHERE persistence_id = 'mq/other/0'
            """;
        using var store = PostgresStore.Open(database, shared: true);
        await QueryAsync(database, commitOfFormat1);

        store.UpgradeFormat();

        var refusal = await Assert.ThrowsAnyAsync<Exception>(() => QueryAsync(database, commitOfFormat1));
        Assert.Contains("a newer version of Mq has upgraded this store", refusal.Message);
    }

    private static bool TryClaim(PostgresStore store, ClusterKind kind)
    {
        try
        {
            store.ClaimFor(kind);
            return true;
        }
        catch (MqException e) when (e.Message.Contains("stop all nodes of the other kind", StringComparison.Ordinal))
        {
            return false;
        }
    }

    private async Task<string> StartOnNewDatabaseAsync()
    {
        var database = await postgres.NewDatabaseAsync();
        await StartAsync(q => q.PullConsumer("c"), mq => mq.Store = MqCluster.Postgres(database));
        return database;
    }
}
