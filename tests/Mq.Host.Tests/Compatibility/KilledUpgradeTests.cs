using Mq.Testing;
using Npgsql;

namespace Mq.Host.Tests.Compatibility;

/// <summary>A store of format 1 opens whole after its upgrade, or its move to PostgreSQL, was killed midway.</summary>
public sealed class KilledUpgradeTests(PostgresServer postgres) : IClassFixture<PostgresServer>
{
    private const string Released = "tests/Mq.Actors.Tests/Storage/Formats/1";

    private const string Queue = """
        mq.audit.keep = forever
        mq.queues.orders.consumers { first.type = pull, second { type = pull, after = [first] } }

        """;

    [ToolFact("strace")]
    public async Task A_SQLite_store_survives_a_kill_between_the_writes_of_its_upgrade()
    {
        await using var host = new HostProcess(Queue);
        CopyReleasedStore(host);
        // The log's header is the first write, and each page takes two more. So this kills at the second page.
        var log = host.PathOf("data/mq.db-wal");
        host.Wrapper = ["strace", "-f", "-o", "trace", "-P", log, "-e", "inject=pwrite64:signal=KILL:when=5"];

        host.Launch();
        await host.Process.WaitForExitAsync();

        Assert.Contains("killed by SIGKILL", await File.ReadAllTextAsync(host.PathOf("trace")));
        Assert.True(new FileInfo(log).Length > 16 << 10, "The upgrade had not begun.");
        host.Wrapper = [];
        await AssertOpensWholeAsync(host);
    }

    [PostgresFact]
    public async Task A_PostgreSQL_store_survives_a_kill_before_the_last_statement_of_its_upgrade()
    {
        var database = await postgres.NewDatabaseAsync();
        await PostgresServer.QueryAsync(database, File.ReadAllText(Checkout.PathOf($"{Released}/postgres.sql")));
        await using var host = new HostProcess(Queue + StoreIn(database));

        await KillAtFirstWriteAsync(database, "mq_store", () =>
        {
            host.Launch();
            return host.Process;
        });

        Assert.Equal("1", await PostgresServer.QueryAsync(database, "SELECT format::text FROM mq_store"));
        await AssertOpensWholeAsync(host);
    }

    [PostgresFact]
    public async Task A_move_to_PostgreSQL_that_is_killed_after_the_commits_can_be_run_again()
    {
        var database = await postgres.NewDatabaseAsync();
        // This makes the tables, so that one can be locked.
        var other = new MqOptions { Store = Mq.Cluster.MqCluster.Postgres(database) }.Queue("other", _ => { });
        await (await MessageQueues.StartAsync(other)).DisposeAsync();
        await using var host = new HostProcess(Queue + StoreIn(database));
        CopyReleasedStore(host);
        string[] migrate = ["migrate", "--config", "mq.conf"];
        MqProcess? killed = null;

        await KillAtFirstWriteAsync(database, "mq_index", () => killed = host.Begin(migrate));

        killed!.Dispose();
        const string CopiedCommits = "SELECT count(*) FROM mq_journal WHERE persistence_id = 'mq/orders/0'";
        Assert.Equal(0L, await PostgresServer.QueryAsync(database, CopiedCommits));
        (await host.RunAsync(migrate)).Succeeded();
        await AssertOpensWholeAsync(host);
    }

    private static string StoreIn(string database) =>
        $$"""mq.store { type = postgres, connection-string = "{{database}}" }""";

    private static void CopyReleasedStore(HostProcess host)
    {
        Directory.CreateDirectory(host.PathOf("data"));
        File.Copy(Checkout.PathOf($"{Released}/mq.db"), host.PathOf("data/mq.db"));
    }

    private static async Task KillAtFirstWriteAsync(string database, string table, Func<MqProcess> start)
    {
        const string IsBlocked = "SELECT count(*) > 0 FROM pg_locks WHERE NOT granted";
        await using (var holder = new NpgsqlConnection($"{database};Pooling=false"))
        {
            await holder.OpenAsync();
            await using var command = new NpgsqlCommand($"BEGIN; LOCK TABLE {table} IN SHARE MODE", holder);
            await command.ExecuteNonQueryAsync();
            var process = start();
            await PostgresServer.UntilAsync(database, IsBlocked);
            await process.SignalAsync("KILL");
        }
        await PostgresServer.UntilAsync(database, "SELECT count(*) = 0 FROM pg_locks WHERE locktype = 'advisory'");
    }

    /// <summary>Each message that the release showed is there, with its body and all that had happened to it.</summary>
    private static async Task AssertOpensWholeAsync(HostProcess host)
    {
        await host.StartAsync();
        var lines = await File.ReadAllLinesAsync(Checkout.PathOf($"{Released}/contents.txt"));
        var messages = lines.Where(line => line.StartsWith("0-", StringComparison.Ordinal)).ToList();
        var histories = lines.Where(line => line.StartsWith("  accepted", StringComparison.Ordinal)).ToList();
        Assert.Equal(12, messages.Count);
        using var client = new MqClient(host.Url);
        foreach (var (line, history) in messages.Zip(histories))
        {
            var fields = line.Split(' ');
            var report = (await client["orders"].GetMessageAsync(MessageId.Parse(fields[0])))!;
            var body = Uri.EscapeDataString(System.Text.Encoding.Latin1.GetString(report.Message.Body.Span));
            var events = report.History.Select(entry => $"{entry.Event} {entry.Consumer}".TrimEnd());
            Assert.Equal((fields[1], fields[3]), ($"{report.State}", body));
            Assert.StartsWith(history.Trim(), string.Join(", ", events));
        }
    }
}
