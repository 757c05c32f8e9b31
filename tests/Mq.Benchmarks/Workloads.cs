using System.Diagnostics;
using Mq.Benchmarks.Pipelines;
using Mq.Benchmarks.Processes;
using Results = System.Collections.Generic.Dictionary<string, double>;

namespace Mq.Benchmarks;

/// <summary>The workloads of docs/performance.md, each with the ratio that it is judged by.</summary>
internal static class Workloads
{
    private static readonly string[] Flushing = ["redis", "rabbitmq"];
    private static readonly string[] AllBrokers = [.. Flushing, "nats"];

    public static OrderedDictionary<string, Func<Task<Results>>> All { get; } =
        new()
        {
            ["chain"] = async () =>
                Compare(
                    await RateAsync(Loads.Closed(256), [("mq", new EmbeddedMq()), .. Brokers(1000)]),
                    "the fastest broker",
                    AllBrokers
                ),
            ["remote"] = async () =>
                Compare(
                    await RateAsync(Loads.Closed(256), [("mq", new RemoteMq()), .. Brokers(100)]),
                    "the fastest broker",
                    AllBrokers
                ),
            ["single"] = SingleAsync,
            ["latency"] = () =>
                Contest.RunAsync(
                    Loads.Open(5000),
                    ["ms p99", "ms p50", "ms p99.9"],
                    [("mq", new EmbeddedMq()), .. Brokers(1000)]
                ),
            ["memory"] = async () =>
                Compare(
                    await RateAsync(
                        Loads.Closed(256),
                        [
                            ("mq", new EmbeddedMq { InMemory = true }),
                            ("channels", new Channels(10_000)),
                            ("blocking-collection", Blocking.Collections()),
                            ("lock-and-pulse", Blocking.Monitors()),
                        ]
                    ),
                    "Channels",
                    "channels"
                ),
            ["handoff"] = async () =>
                Compare(
                    await RateAsync(
                        Loads.Closed(256),
                        [
                            ("mq", new EmbeddedMq(1) { InMemory = true, Capacity = 0 }),
                            ("channels", new Channels(0, consumers: 1)),
                        ]
                    ),
                    "Channels",
                    "channels"
                ),
            ["scale"] = ScaleAsync,
            ["failing"] = async () =>
                Compare(
                    await RateAsync(
                        Loads.Closed(256),
                        [("mq", new EmbeddedMq { Failing = true }), ("mq-chain", new EmbeddedMq())]
                    ),
                    "chain",
                    "mq-chain"
                ),
            ["groups"] = () =>
                CostsAsync(
                    ("10000-groups", new EmbeddedMq { Groups = 10_000 }),
                    ("10000-capped-groups", new EmbeddedMq { Groups = 10_000, GroupsAreCapped = true }),
                    ("10-groups", new EmbeddedMq { Groups = 10 })
                ),
            ["signals"] = () =>
                CostsAsync(
                    ("100000-waiting", new EmbeddedMq { AwaitingSignal = 100_000 }),
                    ("1-waiting", new EmbeddedMq { AwaitingSignal = 1 })
                ),
            ["outbox"] = OutboxAsync,
            ["files"] = FileFormats.RunAsync,
            ["idle"] = IdleAsync,
            ["postgres"] = () => WithPostgresAsync(PostgresChainAsync),
            ["cluster"] = () => WithPostgresAsync(ClusterAsync),
        };

    private static Task<Results> RateAsync(Load load, IEnumerable<(string, Pipeline)> systems) =>
        Contest.RunAsync(load, ["messages/s"], systems);

    /// <summary>What a message costs in each variant, as a multiple of what it costs in the plain chain.</summary>
    private static async Task<Results> CostsAsync(params (string Name, Pipeline Pipeline)[] variants)
    {
        var results = await RateAsync(Loads.Closed(256), [("mq-chain", new EmbeddedMq()), .. variants]);
        foreach (var (name, _) in variants)
            Console.WriteLine($"  {name} costs {results["mq-chain"] / results[name]:N2} times chain");
        return results;
    }

    private static async Task<Results> SingleAsync()
    {
        var results = Compare(
            await RateAsync(Loads.Closed(1), [("mq", new EmbeddedMq()), .. Brokers(1000)]),
            "the fastest broker that flushes",
            Flushing
        );
        using var folder = new Scratch();
        using var file = File.OpenHandle(folder["flushes"], FileMode.Create, FileAccess.Write);
        var (page, flushes, clock) = (new byte[4096], 0, Stopwatch.StartNew());
        for (; clock.Elapsed.TotalSeconds < 2; flushes++)
        {
            RandomAccess.Write(file, page, flushes % 256 * page.Length);
            RandomAccess.FlushToDisk(file);
        }
        Console.WriteLine(
            $"  mq is {results["mq"] / (flushes / 2.0):P0} of the disk's {flushes / 2:N0} flushes/s (4 KiB, overwritten)"
        );
        return results;
    }

    private static async Task<Results> ScaleAsync()
    {
        var results = await RateAsync(
            Loads.Closed(256),
            [
                ("mq", new EmbeddedMq()),
                ("30-consumers", new EmbeddedMq(30)),
                ("100-queues", new EmbeddedMq { Queues = 100 }),
                ("10000-keys", new EmbeddedMq { Keys = 10_000 }),
            ]
        );
        // One at a time: a large heap would slow the other down too.
        foreach (var backlog in new[] { 1000, 1_000_000 })
            results[$"backlog-{backlog}"] = (
                await RateAsync(Loads.Closed(256), [($"backlog-{backlog}", new EmbeddedMq { Backlog = backlog })])
            )
                .Single()
                .Value;
        Console.WriteLine(
            $"  cost for each delivery: 30 consumers {results["mq"] / (10 * results["30-consumers"]):N2} times; 100 queues {results["mq"] / results["100-queues"]:N2}; "
                + $"10,000 keys {results["mq"] / results["10000-keys"]:N2}; a backlog of a million {results["backlog-1000"] / results["backlog-1000000"]:N2}"
        );
        return results;
    }

    private static async Task<Results> OutboxAsync()
    {
        var relay = await RateAsync(OutboxMq.DrainAsync, [("relay", new OutboxMq(1000))]);

        // These include the application's saves. SQLite takes one writer at a time, so there is one.
        var withSaves = await RateAsync(
            Loads.Closed(1),
            [("100-in-each-save", new OutboxMq(100)), ("1-in-each-save", new OutboxMq(1))]
        );
        return relay.Concat(withSaves).ToDictionary();
    }

    private static async Task<Results> PostgresChainAsync(PostgresServer postgres)
    {
        var results = await RateAsync(
            Loads.Closed(256),
            [
                ("no-cluster", new EmbeddedMq { Database = await postgres.NewDatabaseAsync() }),
                ("one-node", new EmbeddedMq { Database = await postgres.NewDatabaseAsync(), Nodes = 1 }),
                ("other-node", new EmbeddedMq { Database = await postgres.NewDatabaseAsync(), Nodes = 2 }),
            ]
        );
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
            var rates = await RateAsync(Loads.Closed(16), [(name, new ClusterMq(postgres, nodes, partitions: 6))]);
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

    private static async Task<Results> IdleAsync()
    {
        using var host = await MqHost.StartAsync("mq.queues.q.consumers.c.type = log");
        var sends = new List<double>();
        for (var i = 0; i < 11; i++)
        {
            var (command, clock) = (MqHost.Command("send", "q", "hello", "--url", host.Url), Stopwatch.StartNew());
            command.RedirectStandardOutput = true;
            using var send = Process.Start(command)!;
            await send.WaitForExitAsync();
            sends.Add(
                send.ExitCode == 0
                    ? clock.Elapsed.TotalMilliseconds
                    : throw new InvalidOperationException("mq send failed.")
            );
        }
        await Task.Delay(TimeSpan.FromSeconds(10));
        var before = host.Server.Cpu;
        await Task.Delay(TimeSpan.FromSeconds(50));
        var results = new Results
        {
            ["send-ms"] = sends.Order().ElementAt(5),
            ["idle-percent"] = (host.Server.Cpu - before).TotalSeconds / 50 * 100,
        };
        Console.WriteLine(
            $"  mq send takes {results["send-ms"]:N0} ms ({sends.Min():N0} to {sends.Max():N0}); an idle host uses {results["idle-percent"]:N2}% of a core"
        );
        return results;
    }

    private static Results Compare(Results results, string what, params string[] others)
    {
        if (others.Any(results.ContainsKey))
            Console.WriteLine($"  mq is {results["mq"] / others.Max(results.GetValueOrDefault):N2} times {what}");
        return results;
    }

    private static IEnumerable<(string, Pipeline)> Brokers(int batch)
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
            ("redis", p => new Redis(p, batch)),
            ("nats", p => new Nats(p, batch)),
            ("rabbitmq", p => new Rabbit(p, batch)),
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
