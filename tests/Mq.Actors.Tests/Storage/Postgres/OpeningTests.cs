using System.Data.Common;
using Mq.Cluster;
using Mq.Cluster.Postgres;
using Mq.Testing;
using Xunit.Abstractions;
using static Mq.Testing.PostgresServer;

namespace Mq.Tests.Storage;

[Collection(nameof(SharedPostgres))]
public class OpeningTests(ITestOutputHelper output, PostgresServer postgres) : QueueTest(output, "akka.loglevel = OFF")
{
    [PostgresFact]
    public async Task A_refusal_says_whether_waiting_helps()
    {
        var database = await postgres.NewDatabaseAsync();
        await QueryAsync(database, "CREATE ROLE limited LOGIN CONNECTION LIMIT 0");

        AssertRefused($"{database};Port={Ports.Free()}", waitingHelps: true);
        AssertRefused($"{database};Username=limited", waitingHelps: true);
        AssertRefused($"{database};Username=absent", waitingHelps: false);
        AssertRefused($"{database};Database=absent", waitingHelps: false);
        Assert.Contains("search_path", AssertRefused($"{database};Search Path=absent", waitingHelps: false));
    }

    [PostgresFact]
    public async Task A_wrong_or_missing_password_is_refused_for_good_and_is_not_quoted()
    {
        await postgres.AddRoleWithPasswordAsync("guarded", "right");
        var database = $"{await postgres.NewDatabaseAsync()};Username=guarded";

        var refusal = AssertRefused($"{database};Password=mistyped", waitingHelps: false);

        Assert.Contains("password authentication failed", refusal);
        Assert.DoesNotContain("mistyped", refusal);
        Assert.Contains("No password", AssertRefused(database, waitingHelps: false));
        PostgresStore.Open($"{database};Password=right", shared: false).Dispose();
    }

    [PostgresFact]
    public async Task A_store_works_in_a_renamed_schema_once_its_fence_has_the_new_name()
    {
        var database = await postgres.NewDatabaseAsync();
        await QueryAsync(database, "CREATE SCHEMA before");
        await StartAsync(
            q => q.PullConsumer("c"),
            mq => mq.Store = MqCluster.Postgres($"{database};Search Path=before")
        );
        await Queue.PublishAsync("first");
        await StopAsync();

        await QueryAsync(database, "ALTER SCHEMA before RENAME TO after");
        await QueryAsync(database, "ALTER FUNCTION after.mq_fence() SET search_path = after");

        await StartAsync(
            q => q.PullConsumer("c"),
            mq => mq.Store = MqCluster.Postgres($"{database};Search Path=after")
        );
        await Queue.PublishAsync("second");
        Assert.Equal("first", (await Queue.Pull("c").TakeAsync()).Message.Text);
        Assert.Equal("second", (await Queue.Pull("c").TakeAsync()).Message.Text);
        await StopAsync();
    }

    [PostgresFact]
    public async Task Stores_in_two_schemas_stay_apart_when_the_search_path_changes()
    {
        var database = await postgres.NewDatabaseAsync();
        var alter = $"ALTER DATABASE {database.Split('=')[^1]}";
        await QueryAsync(database, $"""CREATE SCHEMA "One"; CREATE SCHEMA two; {alter} SET search_path = "One" """);
        using var one = PostgresStore.Open(database, shared: true);
        await QueryAsync(database, $"{alter} SET search_path = two");
        using var two = PostgresStore.Open(database, shared: false);

        one.GetOrAddPartitionCount("first", 1);
        two.GetOrAddPartitionCount("second", 1);

        Assert.Equal(["first"], one.Queues());
        Assert.Equal(["second"], two.Queues());
    }

    [PoolerFact]
    public async Task Session_pooling_works_and_keeps_a_second_host_out()
    {
        await using var pooler = await PgBouncer.StartAsync(postgres, "pool_mode = session");
        var database = pooler.InFrontOf(await postgres.NewDatabaseAsync());
        await StartAsync(q => q.PullConsumer("c"), mq => mq.Store = MqCluster.Postgres(database));
        await Queue.PublishAsync("m");

        Assert.Contains("in use by another Mq", AssertRefused(database, waitingHelps: false));
        AssertRefused($"{database};Username=absent", waitingHelps: false);

        await StopAsync();
        var asNode = new MqStore(_ => PostgresStore.Open(database, shared: true));
        await StartAsync(q => q.PullConsumer("c"), mq => mq.Store = asNode);
        Assert.Equal("m", (await Queue.Pull("c").TakeAsync()).Message.Text);
        await StopAsync();
    }

    [PoolerTheory]
    [InlineData("transaction", "")]
    [InlineData("transaction", "default_pool_size = 1")]
    [InlineData("transaction", "server_round_robin = 1")]
    [InlineData("statement", "")]
    public async Task Other_pooling_is_refused_by_name_and_leaves_nothing_behind(string mode, string setting)
    {
        await using var pooler = await PgBouncer.StartAsync(postgres, $"pool_mode = {mode}\n{setting}");
        var database = pooler.InFrontOf(postgres.Maintenance);
        // This gives the pooler several sessions to choose from.
        await Task.WhenAll(Enumerable.Range(0, 2).Select(_ => QueryAsync(database, "SELECT pg_sleep(0.05)")));

        Assert.Contains($"{mode} pooling", AssertRefused(database, waitingHelps: false));

        Assert.Equal("notice", await QueryAsync(database, "SHOW client_min_messages"));
        Assert.Equal(true, await QueryAsync(database, "SELECT to_regclass('mq_store') IS NULL"));
    }

    /// <summary>Returns the refusal's message.</summary>
    internal static string AssertRefused(string connectionString, bool waitingHelps)
    {
        var refusal = Assert.Throws<MqException>(() => PostgresStore.Open(connectionString, shared: false));
        var isTransient = false;
        for (var cause = refusal.InnerException; cause is not null; cause = cause.InnerException)
            isTransient |= cause is DbException { IsTransient: true };
        Assert.True(waitingHelps == isTransient, refusal.ToString());
        return refusal.Message;
    }
}

[CollectionDefinition(nameof(SharedPostgres))]
public sealed class SharedPostgres : ICollectionFixture<PostgresServer>;
