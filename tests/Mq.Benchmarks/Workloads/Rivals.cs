using Mq.Benchmarks.Pipelines;
using static Mq.Benchmarks.Workloads.Measure;

namespace Mq.Benchmarks.Workloads;

/// <summary>Mq beside other systems.</summary>
internal static class Rivals
{
    // The most deliveries that a broker's consumer takes, and acknowledges, at once.
    private const int BrokerBatch = 1000;

    private static readonly string[] Flushing = ["redis", "rabbitmq"];
    private static readonly string[] AllBrokers = [.. Flushing, "nats"];

    public static Task<Results> ChainAsync() => BesideBrokersAsync(Publishers, new EmbeddedMq());

    public static Task<Results> SixteenAsync() => BesideBrokersAsync(publishers: 16, new EmbeddedMq());

    public static Task<Results> RemoteAsync() => BesideBrokersAsync(Publishers, new RemoteMq());

    public static Task<Results> RequestsAsync() =>
        BesideBrokersAsync(Publishers, new RemoteMq { RequestForEachMessage = true });

    public static async Task<Results> SingleAsync()
    {
        var results = await RatesAsync(publishers: 1, [("mq", new EmbeddedMq()), .. Brokers()]);
        Compare(results, "the fastest broker that flushes", Flushing);
        var flushes = Disk.FlushesPerSecond(bytes: 4096, fileBytes: 1 << 20);
        Console.WriteLine(
            $"  mq is {results["mq"] / flushes:P0} of the disk's {flushes:N0} flushes/s (4 KiB, overwritten)"
        );
        return results;
    }

    public static Task<Results> LatencyAsync() =>
        Contest.RunAsync(Loads.Open(5000), ["ms p99", "ms p50", "ms p99.9"], [("mq", new EmbeddedMq()), .. Brokers()]);

    /// <summary>Wolverine's publishers block while they write, so it is also tried with only one.</summary>
    public static async Task<Results> WolverineAsync()
    {
        var results = await RatesAsync(
            ("mq", new EmbeddedMq()),
            ("wolverine", new WolverineSqlite()),
            ("wolverine-flushing", new WolverineSqlite { Flushes = true })
        );
        var withOne = await RatesAsync(
            publishers: 1,
            ("wolverine-1", new WolverineSqlite()),
            ("wolverine-flushing-1", new WolverineSqlite { Flushes = true })
        );
        results = results.Concat(withOne).ToDictionary();
        Compare(results, "Wolverine", "wolverine", "wolverine-1");
        return Compare(results, "Wolverine that flushes", "wolverine-flushing", "wolverine-flushing-1");
    }

    public static async Task<Results> MemoryAsync()
    {
        var results = await RatesAsync(
            ("mq", new EmbeddedMq { InMemory = true }),
            ("channels", new Channels(10_000)),
            ("blocking-collection", Blocking.Collections()),
            ("lock-and-pulse", Blocking.Monitors())
        );
        return Compare(results, "Channels", "channels");
    }

    public static async Task<Results> HandOffAsync()
    {
        var results = await RatesAsync(
            ("mq", new EmbeddedMq(1) { InMemory = true, Capacity = 0 }),
            ("channels", new Channels(0, consumers: 1))
        );
        return Compare(results, "Channels", "channels");
    }

    private static async Task<Results> BesideBrokersAsync(int publishers, Pipeline mq) =>
        Compare(await RatesAsync(publishers, [("mq", mq), .. Brokers()]), "the fastest broker", AllBrokers);

    private static IEnumerable<(string, Pipeline)> Brokers()
    {
        // Debian's rabbitmq-server on the path is a wrapper that changes user and takes the service's settings.
        string[] folders =
        [
            "/usr/lib/rabbitmq/bin",
            .. (Environment.GetEnvironmentVariable("PATH") ?? "").Split(Path.PathSeparator),
            "/usr/sbin",
        ];
        (string Name, Func<string, Pipeline> Create)[] brokers =
        [
            ("redis", p => new Redis(p, BrokerBatch)),
            ("nats", p => new Nats(p, BrokerBatch)),
            ("rabbitmq", p => new Rabbit(p, BrokerBatch)),
        ];
        foreach (var (name, create) in brokers)
        {
            if (
                folders.Select(folder => Path.Combine(folder, $"{name}-server")).FirstOrDefault(File.Exists) is
                { } program
            )
                yield return (name, create(program));
            else
                Console.WriteLine($"  {name, -22}left out: {name}-server is not installed");
        }
    }
}
