using Mq.Benchmarks.Pipelines;
using static Mq.Benchmarks.Workloads.Measure;

namespace Mq.Benchmarks.Workloads;

/// <summary>The workloads that start a PostgreSQL server.</summary>
internal static class OnPostgres
{
    public static Task<Results> ChainAsync() => WithPostgresAsync(ChainAsync);

    public static Task<Results> ClusterAsync() => WithPostgresAsync(ClusterAsync);

    private static async Task<Results> ChainAsync(PostgresServer postgres)
    {
        var results = await RatesAsync([
            ("no-cluster", new EmbeddedMq { Database = await postgres.NewDatabaseAsync() }),
            ("one-node", new EmbeddedMq { Database = await postgres.NewDatabaseAsync(), Nodes = 1 }),
            ("other-node", new EmbeddedMq { Database = await postgres.NewDatabaseAsync(), Nodes = 2 }),
        ]);
        Console.WriteLine($"  other-node reaches {results["other-node"] / results["one-node"]:N2} of one-node");
        return results;
    }

    // One after the other: idle nodes would take a part of two cores from those being measured.
    private static async Task<Results> ClusterAsync(PostgresServer postgres)
    {
        var results = new Results();
        foreach (var nodes in new[] { 1, 3 })
        {
            var name = $"nodes-{nodes}";
            var rates = await RatesAsync(publishers: 16, [(name, new ClusterMq(postgres, nodes, partitions: 6))]);
            results[name] = rates[name];
        }
        results["idle-transactions"] = await IdleCluster.RunAsync(postgres);
        return results;
    }

    private static async Task<Results> WithPostgresAsync(Func<PostgresServer, Task<Results>> workload)
    {
        if (PostgresServer.Missing is { } missing)
        {
            Console.WriteLine($"  left out: {missing}");
            return [];
        }
        var postgres = new PostgresServer();
        try
        {
            await postgres.InitializeAsync();
            return await workload(postgres);
        }
        finally
        {
            await postgres.DisposeAsync();
        }
    }
}
