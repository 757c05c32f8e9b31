using Mq.Benchmarks.Processes;

namespace Mq.Benchmarks.Workloads;

/// <summary>What three idle nodes with 64 partitions ask of their database.</summary>
internal static class IdleCluster
{
    private const int Nodes = 3;

    /// <summary>PostgreSQL counts a session's transactions up to 10 s late.</summary>
    private static readonly TimeSpan Settling = TimeSpan.FromSeconds(20);
    private static readonly TimeSpan Window = TimeSpan.FromSeconds(30);

    /// <summary>Returns the transactions in a second.</summary>
    public static async Task<double> RunAsync(PostgresServer postgres)
    {
        var database = await postgres.NewDatabaseAsync();
        var name = await PostgresServer.QueryAsync(database, "SELECT current_database()");
        var hosts = await MqHost.StartClusterAsync(
            Nodes,
            database,
            "mq.queues.q { partitions = 64, consumers.c.type = log }"
        );
        try
        {
            await Task.Delay(Settling);
            var before = await CountAsync("sum(xact_commit + xact_rollback)", "pg_stat_database");
            await Task.Delay(Window);
            var after = await CountAsync("sum(xact_commit + xact_rollback)", "pg_stat_database");
            var connections = await CountAsync("count(*)", "pg_stat_activity");
            var rate = (after - before) / Window.TotalSeconds;
            Console.WriteLine($"  {Nodes} idle nodes hold {connections} connections, and run {rate:N1} transactions/s");
            return rate;
        }
        finally
        {
            Array.ForEach(hosts, host => host.Dispose());
        }

        async Task<long> CountAsync(string count, string view)
        {
            var sql = $"SELECT {count}::bigint FROM {view} WHERE datname = '{name}'";
            return (long)(await PostgresServer.QueryAsync(postgres.Maintenance, sql))!;
        }
    }
}
