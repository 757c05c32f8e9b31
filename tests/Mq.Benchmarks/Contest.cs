using Mq.Benchmarks.Pipelines;

namespace Mq.Benchmarks;

/// <summary>Runs one load against several systems in turn, after warming each up.</summary>
internal static class Contest
{
    private const int Rounds = 5;
    private static readonly TimeSpan Round = TimeSpan.FromSeconds(2);

    /// <summary>Prints each system's median and range, and returns the medians of the first figure.</summary>
    public static async Task<Dictionary<string, double>> RunAsync(
        Load load,
        string[] figures,
        IEnumerable<(string Name, Pipeline Pipeline)> entrants
    )
    {
        var systems = entrants.Select(entrant => (entrant.Name, entrant.Pipeline, Runs: new List<double[]>())).ToList();
        try
        {
            foreach (var (_, pipeline, _) in systems)
            {
                await pipeline.OpenAsync();
                await WarmUpAsync(load, pipeline);
            }
            for (var round = 0; round < Rounds; round++)
            {
                foreach (var (_, pipeline, runs) in systems)
                    runs.Add(await load(pipeline, Round));
            }
        }
        finally
        {
            foreach (var system in systems)
                await system.Pipeline.DisposeAsync();
        }
        foreach (var (name, _, runs) in systems)
            Console.WriteLine(
                $"  {name, -22}{string.Join("   ", figures.Select((unit, i) => Describe([.. runs.Select(run => run[i]).Order()], unit)))}"
            );
        return systems.ToDictionary(
            system => system.Name,
            system => system.Runs.Select(run => run[0]).Order().ElementAt(Rounds / 2)
        );
    }

    // The runtime optimises code in stages, in the background. Warm is when it has all but finished here, or a host has
    // had as long.
    private static async Task WarmUpAsync(Load load, Pipeline pipeline)
    {
        for (
            var (round, compiled) = (0, long.MaxValue);
            round < 10 && (compiled > 200 || pipeline.RunsElsewhere);
            round++
        )
        {
            compiled = -System.Runtime.JitInfo.GetCompiledMethodCount();
            await load(pipeline, Round);
            compiled += System.Runtime.JitInfo.GetCompiledMethodCount();
        }
    }

    private static string Describe(double[] sorted, string unit) =>
        sorted[0] < 200
            ? $"{sorted[Rounds / 2], 9:N1} {unit} ({sorted[0]:N1} to {sorted[^1]:N1})"
            : $"{sorted[Rounds / 2], 9:N0} {unit} ({sorted[0]:N0} to {sorted[^1]:N0})";
}
