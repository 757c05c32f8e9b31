using System.Runtime.CompilerServices;
using System.Transactions;
using Microsoft.Extensions.Time.Testing;
using Mq.Cluster;
using Mq.Cluster.Postgres;
using Mq.Storage;
using Mq.Testing;
using Xunit.Abstractions;

namespace Mq.Tests.Storage;

/// <summary>What every durable store must do. Each test runs on SQLite and on PostgreSQL.</summary>
public class StoreTests(ITestOutputHelper output, PostgresServer postgres)
    : QueueTest(output, "akka.loglevel = OFF"),
        IClassFixture<PostgresServer>
{
    [StoresTheory]
    [InlineData("sqlite")]
    [InlineData("postgres")]
    public async Task All_that_was_confirmed_is_there_after_a_restart(string type)
    {
        var store = await StoreAsync(type);
        await StartAsync(q => q.PullConsumer("c"), mq => mq.Store = store);
        var large = new Message([.. Enumerable.Range(0, 1 << 20).Select(i => (byte)i)]) { Key = "k", DedupeKey = "d" };
        var ids = await Task.WhenAll(
            Enumerable.Range(0, 12).Select(i => Queue.PublishAsync(large with { Key = $"k{i}" }))
        );
        await Queue.PublishBatchAsync([], checkpoint: new Checkpoint("position", "7"));
        await Queue.Pull("c").AckAsync(await Queue.Pull("c").TakeAsync(), "a result");
        var leased = await Queue.Pull("c").TakeAsync();

        await StartAsync(q => q.PullConsumer("c"), mq => mq.Store = store);

        Assert.Equal(
            ("7", "a result"),
            (await Queue.GetCheckpointAsync("position"), (await Queue.GetMessageAsync(ids[0]))!.Deliveries[0].Result)
        );
        Assert.True((await Queue.PublishAsync(large with { Key = "k0" }, new PublishOptions())).Duplicate);
        Assert.True(await Queue.Pull("c").AckAsync(leased));
        var rest = await Queue.Pull("c").DrainAsync(100);
        Assert.Equal(ids[2..], rest.Select(d => d.Id));
        Assert.True(rest[^1].Message.Body.Span.SequenceEqual(large.Body.Span));
        Assert.Equal(
            ids,
            await Queue.ReadAuditAsync().Where(e => e.Event == "accepted").Select(e => e.Message!.Value).ToArrayAsync()
        );
    }

    [StoresTheory]
    [InlineData("sqlite")]
    [InlineData("postgres")]
    public async Task Clean_up_deletes_old_commits_and_keeps_what_is_unfinished(string type)
    {
        var store = await StoreAsync(type);
        await StartAsync(q => q.PullConsumer("c"), mq => (mq.Store, mq.AuditKeep) = (store, TimeSpan.FromSeconds(1)));
        var (ended, held) = (await Queue.PublishAsync("ended"), await Queue.PublishAsync("held"));
        await Queue.CancelAsync(ended);

        await AwaitConditionAsync(
            async () =>
            {
                await PassAsync(TimeSpan.FromSeconds(1));
                return !await Queue.ReadAuditAsync().AnyAsync();
            },
            Patience
        );
        await StartAsync(q => q.PullConsumer("c"), mq => mq.Store = store);

        Assert.Null(await Queue.GetMessageAsync(ended));
        await Queue.Pull("c").AckAsync(await Queue.Pull("c").TakeAsync());
        Assert.Equal(
            ["accepted", "leased", "succeeded", "completed"],
            (await Queue.GetMessageAsync(held))!.History.Select(e => e.Event)
        );
    }

    [StoresTheory]
    [InlineData("sqlite")]
    [InlineData("postgres")]
    public async Task A_second_process_and_another_number_of_partitions_are_refused(string type)
    {
        var store = await StoreAsync(type);
        await StartAsync(q => q.Partitions = 3, mq => mq.Store = store);
        await Task.WhenAll(Enumerable.Range(0, 30).Select(i => Queue.PublishAsync(i)));

        var second = MessageQueues.StartAsync(Sys, new MqOptions { Store = store }.Queue("q", q => q.Partitions = 3));
        Assert.Contains("in use by another Mq", (await RefusedAsync(MqError.StoreRefused, second)).Message);
        Assert.Contains(
            "partitions = 3",
            (await RefusedAsync(MqError.Invalid, StartAsync(q => q.Partitions = 2, mq => mq.Store = store))).Message
        );

        await StartAsync(q => q.Partitions = 3, mq => mq.Store = store);
        Assert.Equal(30, (await Queue.GetStatusAsync()).Depth);
    }

    [StoresTheory]
    [InlineData("sqlite")]
    [InlineData("postgres")]
    public async Task The_number_of_partitions_can_change_until_the_queue_has_held_data(string type)
    {
        var (store, position) = (await StoreAsync(type), default(string));
        foreach (var partitions in new[] { 1, 4, 1, 3 })
        {
            await OpenAsync(partitions);
            position = (await Queue.ReadAuditAsync(new AuditQuery { After = position }).LastOrDefaultAsync())?.Position
                ?? position;
        }
        var shared = new MqOptions
        {
            Store = store,
            Placement = (_, _) => throw new InvalidOperationException("It got as far as starting."),
        };
        await StopAsync();
        Assert.Contains(
            "other nodes",
            (await RefusedAsync(MqError.Invalid, MessageQueues.StartAsync(Sys, shared.Queue("q", _ => { })))).Message
        );

        await OpenAsync(3);
        await Queue.CancelAsync(await Queue.PublishAsync("m"));
        Assert.Equal("accepted", (await Queue.ReadAuditAsync(new AuditQuery { After = position }).FirstAsync()).Event);
        Assert.Contains("has held data", (await RefusedAsync(MqError.Invalid, OpenAsync(4))).Message);

        Task OpenAsync(int partitions) =>
            StartAsync(q => q.PullConsumer("c").Tap(() => q.Partitions = partitions), mq => mq.Store = store);
    }

    [StoresTheory]
    [InlineData("sqlite")]
    [InlineData("postgres")]
    public async Task The_store_takes_no_part_in_the_transaction_of_the_application(string type)
    {
        var store = await StoreAsync(type);
        MessageId id;
        using (new TransactionScope(TransactionScopeAsyncFlowOption.Enabled))
        {
            // Only one resource can take part in a local transaction, and this is the application's.
            await using var application = new Npgsql.NpgsqlConnection($"{postgres.Maintenance};Pooling=false");
            await application.OpenAsync();
            await StartAsync(q => q.PullConsumer("c"), mq => mq.Store = store);
            id = await Queue.PublishAsync("m");
            await Queue.CancelAsync(id);

            Assert.NotNull(await Queue.GetMessageAsync(id));
            Assert.NotEmpty(await Queue.ReadAuditAsync().ToListAsync());
            Assert.Equal(TransactionStatus.Active, Transaction.Current!.TransactionInformation.Status);
        }

        // The scope was rolled back.
        await StartAsync(q => q.PullConsumer("c"), mq => mq.Store = store);
        Assert.NotNull(await Queue.GetMessageAsync(id));
    }

    [Fact]
    public void The_connections_of_a_SQLite_store_and_of_its_journal_ask_for_a_full_flush()
    {
        const string sql = "SELECT fullfsync + checkpoint_fullfsync FROM pragma_fullfsync, pragma_checkpoint_fullfsync";
        using var store = SqliteStore.Open(Folder);
        var settings = Akka.Configuration.ConfigurationFactory.ParseString(store.ConfigureJournal());
        // Without the pool, so that it is not a connection that the store has set up.
        using var journal = new LinqToDB.Data.DataConnection(
            LinqToDB.DataOptionsExtensions.UseConnectionString(
                new LinqToDB.DataOptions(),
                settings.GetString("provider-name"),
                settings.GetString("connection-string") + ";Pooling=false"
            )
        );

        Assert.Equal([2], store.Query(sql, row => row.GetInt32(0)));
        Assert.Equal(2, LinqToDB.Data.DataContextExtensions.Execute<int>(journal, sql));
    }

    [PostgresFact]
    public async Task A_displaced_owner_confirms_nothing_even_once_the_commit_that_it_would_meet_is_deleted()
    {
        var database = await postgres.NewDatabaseAsync();
        // Shared, as between a cluster's nodes, but with nothing to keep the two apart.
        var store = new MqStore(_ => Cluster.Postgres.PostgresStore.Open(database, shared: true));
        await StartAsync(q => q.PullConsumer("c"), mq => mq.Store = store);
        await Queue.PublishAsync("before");
        var (stale, clock) = (
            await PostgresServer.QueryAsync(database, "SELECT max(sequence_number) FROM mq_journal"),
            new FakeTimeProvider(Time.GetUtcNow())
        );
        await using var heir = await MessageQueues.StartAsync(
            Sys,
            new MqOptions
            {
                Store = store,
                Time = clock,
                AuditKeep = TimeSpan.FromSeconds(1),
            }.Queue("q", q => q.PullConsumer("c"))
        );
        await heir["q"].PublishAsync("after");
        await AwaitConditionAsync(
            async () =>
            {
                clock.Advance(TimeSpan.FromSeconds(1));
                return (long)(await PostgresServer.QueryAsync(database, "SELECT min(sequence_number) FROM mq_journal"))!
                    > (long)stale! + 1;
            },
            Patience
        );

        await RefusedAsync(MqError.OutcomeUnknown, Queue.PublishAsync("stale"));

        await AwaitAssertAsync(() => Assert.Contains("has taken over", Queue.Problem), Patience);
        await RefusedAsync(MqError.Unavailable, Queue.PublishAsync("stale"));
        Assert.Equal(["before", "after"], (await heir["q"].Pull("c").DrainAsync(9)).Select(d => d.Message.Text));
    }

    [PostgresFact]
    public async Task A_displaced_owner_starts_nothing_that_its_heir_has_finished()
    {
        var (database, stale) = (await postgres.NewDatabaseAsync(), new Calls());
        var store = new MqStore(_ => Cluster.Postgres.PostgresStore.Open(database, shared: true));
        await StartAsync(q => q.Consumer("c", stale.Handle, c => c.Concurrency(2)), mq => mq.Store = store);
        await Queue.PublishBatchAsync([new("running"), new("due") { Delay = TimeSpan.FromSeconds(10) }]);
        await stale.NextAsync();

        var later = new FakeTimeProvider(Time.GetUtcNow().AddSeconds(10));
        await using var heir = await MessageQueues.StartAsync(
            Sys,
            new MqOptions { Store = store, Time = later }.Queue("q", q => q.Consumer("c", Succeed))
        );
        await AwaitConditionAsync(async () => (await heir["q"].GetStatusAsync()).Completed == 2, Patience);
        Time.Advance(TimeSpan.FromSeconds(10));

        await AwaitAssertAsync(() => Assert.Contains("has taken over", Queue.Problem), Patience);
        Assert.Equal(0, stale.Waiting);
    }

    [PostgresFact]
    public async Task A_released_SQLite_store_moves_to_PostgreSQL_whole_and_only_once()
    {
        var database = await postgres.NewDatabaseAsync();
        await RefusedAsync(MqError.NotFound, MqCluster.MigrateAsync(Folder, database));
        File.Copy(FormatTests.Released("1", "mq.db"), Path.Combine(Folder, "mq.db"));
        var ids = await SampleStore.IdsAsync(Folder);
        using (SqliteStore.Open(Folder))
            await RefusedAsync(MqError.StoreRefused, MqCluster.MigrateAsync(Folder, database));

        Assert.Equal(["orders"], await MqCluster.MigrateAsync(Folder, database));

        Assert.Equal(
            FormatTests.Contents("1"),
            await SampleStore.DescribeAsync(Sys, Folder, ids, MqCluster.Postgres(database))
        );
        await RefusedAsync(MqError.Conflict, MqCluster.MigrateAsync(Folder, database));
    }

    [PostgresFact]
    public async Task A_released_PostgreSQL_store_opens_whole()
    {
        var database = await postgres.NewDatabaseAsync();
        await PostgresServer.QueryAsync(
            database,
            await File.ReadAllTextAsync(FormatTests.Released("1", "postgres.sql"))
        );
        var expected = FormatTests.Contents("1");

        Assert.Equal(
            expected,
            await SampleStore.DescribeAsync(Sys, Folder, SampleStore.IdsIn(expected), MqCluster.Postgres(database))
        );
    }

    [PostgresFact]
    public async Task A_released_PostgreSQL_store_is_upgraded_neither_beside_an_older_node_nor_by_a_refused_start()
    {
        var database = await postgres.NewDatabaseAsync();
        await PostgresServer.QueryAsync(
            database,
            await File.ReadAllTextAsync(FormatTests.Released("1", "postgres.sql"))
        );
        var options = SampleStore.Options(Folder, Time);
        options.Store = MqCluster.Postgres(database);
        await using (var olderNode = new Npgsql.NpgsqlConnection($"{database};Pooling=false"))
        {
            await olderNode.OpenAsync();
            const int lockOfFormat1 = 0x4D714442;
            olderNode.Execute($"SELECT pg_advisory_lock_shared({lockOfFormat1}, 'mq_store'::regclass::integer)");

            Assert.StartsWith(
                "orders has 8 unfinished messages and 2 dead letters.",
                (await MessageQueues.PreviewStartAsync(options))[0]
            );
            Assert.Contains(
                "an older version",
                (await RefusedAsync(MqError.StoreRefused, MessageQueues.StartAsync(Sys, options))).Message
            );
            Assert.Equal("1", await PostgresServer.QueryAsync(database, "SELECT format::text FROM mq_store"));
            olderNode.Execute("SELECT pg_advisory_unlock_all()");
        }

        await RefusedAsync(
            MqError.Invalid,
            MessageQueues.StartAsync(Sys, options.Queue("orders", q => q.Partitions = 2))
        );
        Assert.Equal("1", await PostgresServer.QueryAsync(database, "SELECT format::text FROM mq_store"));
        // Nodes of this version that start together are not taken for older ones.
        using var oneNode = Cluster.Postgres.PostgresStore.Open(database + ";Application Name=one", shared: true);
        using var another = Cluster.Postgres.PostgresStore.Open(database, shared: true);

        another.UpgradeFormat();

        Assert.Equal("2", await PostgresServer.QueryAsync(database, "SELECT format::text FROM mq_store"));
    }

    [PostgresFact]
    public async Task A_newer_format_or_an_absent_server_is_refused_without_the_password()
    {
        var database = await postgres.NewDatabaseAsync();
        PostgresStore.Open(database, shared: true).Dispose();
        await PostgresServer.QueryAsync(database, "UPDATE mq_store SET format = 3");

        Assert.Contains(
            "use a newer Mq",
            (
                await RefusedAsync(
                    MqError.StoreRefused,
                    StartAsync(_ => { }, mq => mq.Store = MqCluster.Postgres(database))
                )
            ).Message
        );
        var absent = await RefusedAsync(
            MqError.StoreRefused,
            StartAsync(_ => { }, mq => mq.Store = MqCluster.Postgres($"{database}_absent;Password=a-secret"))
        );
        Assert.DoesNotContain(
            "a-secret",
            absent.Message
                + Assert.Throws<MqException>(() => MqCluster.Postgres("postgres://mq:a-secret@127.0.0.1/mq")).Message
        );
    }

    private async Task<MqStore> StoreAsync(string type) =>
        type == "sqlite" ? MqStore.Sqlite(Folder) : MqCluster.Postgres(await postgres.NewDatabaseAsync());
}

internal sealed class StoresTheoryAttribute : TheoryAttribute
{
    public StoresTheoryAttribute([CallerMemberName] string test = "")
    {
        if ((Skip = PostgresServer.Missing) is not null)
            DisplayName = $"{test} ({Skip})";
    }
}
