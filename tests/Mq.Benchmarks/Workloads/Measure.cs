global using Results = System.Collections.Generic.Dictionary<string, double>;
using Mq.Benchmarks.Pipelines;

namespace Mq.Benchmarks.Workloads;

/// <summary>What the workloads share: rates, and the ratios between them.</summary>
internal static class Measure
{
    public const int Publishers = 256;

    public static Task<Results> RatesAsync(params IEnumerable<(string, Pipeline)> systems) =>
        RatesAsync(Publishers, systems);

    public static Task<Results> RatesAsync(int publishers, params IEnumerable<(string, Pipeline)> systems) =>
        Contest.RunAsync(Loads.Closed(publishers), ["messages/s", "bytes allocated for each"], systems);

    /// <summary>Runs variants of the plain chain beside it, and prints how each compares.</summary>
    public static async Task<Results> BesideChainAsync(params (string Name, Pipeline Pipeline)[] variants)
    {
        var results = await RatesAsync([("mq-chain", new EmbeddedMq()), .. variants]);
        foreach (var (name, _) in variants)
        {
            var share = results[name] / results["mq-chain"];
            Console.WriteLine($"  {name} reaches {share:N2} of chain, and so costs {1 / share:N2} times as much");
        }
        return results;
    }

    /// <summary>Prints how the system "mq" compares with the fastest of some others.</summary>
    public static Results Compare(Results results, string what, params string[] others)
    {
        if (others.Any(results.ContainsKey))
            Console.WriteLine($"  mq is {results["mq"] / others.Max(results.GetValueOrDefault):N2} times {what}");
        return results;
    }
}
