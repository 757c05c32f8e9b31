using Mq.Benchmarks.Pipelines;
using static Mq.Benchmarks.Workloads.Measure;

namespace Mq.Benchmarks.Workloads;

/// <summary>The shapes that applications have, each beside the plain chain.</summary>
internal static class Shapes
{
    public static Task<Results> FailingAsync() => BesideChainAsync(("failing", new EmbeddedMq { Failing = true }));

    public static Task<Results> StrictAsync() =>
        BesideChainAsync(
            ("order-window-500", new EmbeddedMq { StrictWindow = 500 }),
            ("no-window", new EmbeddedMq { StrictWindow = 1, Capacity = 1000 })
        );

    public static Task<Results> QueuesAsync() =>
        BesideChainAsync(
            ("10-queues", new EmbeddedMq { Queues = 10 }),
            ("8-partitions", new EmbeddedMq { Partitions = 8 }),
            ("100-queues", new EmbeddedMq { Queues = 100 })
        );

    public static Task<Results> HandlersAsync() =>
        BesideChainAsync(
            ("actors", new ActorConsumers()),
            ("classes-with-json", new ClassConsumers()),
            ("awaiting", new AwaitingConsumers())
        );

    public static Task<Results> GroupsAsync() =>
        BesideChainAsync(
            ("10000-groups", new EmbeddedMq { Groups = 10_000 }),
            ("10000-capped-groups", new EmbeddedMq { Groups = 10_000, GroupsAreCapped = true }),
            ("10-groups", new EmbeddedMq { Groups = 10 })
        );

    public static Task<Results> SignalsAsync() =>
        BesideChainAsync(
            ("100000-waiting", new EmbeddedMq { AwaitingSignal = 100_000 }),
            ("1-waiting", new EmbeddedMq { AwaitingSignal = 1 })
        );

    public static async Task<Results> ScaleAsync()
    {
        var results = await BesideChainAsync(
            ("30-consumers", new EmbeddedMq(30)),
            ("10000-keys", new EmbeddedMq { Keys = 10_000 })
        );
        // One at a time: a large heap would slow the other down too.
        foreach (var backlog in new[] { 1000, 1_000_000 })
        {
            var name = $"backlog-{backlog}";
            results[name] = (await RatesAsync((name, new EmbeddedMq { Backlog = backlog })))[name];
        }
        var costOfDelivery = results["mq-chain"] / (10 * results["30-consumers"]);
        var costOfBacklog = results["backlog-1000"] / results["backlog-1000000"];
        Console.WriteLine($"  with 30 consumers, a delivery costs {costOfDelivery:N2} times as much");
        Console.WriteLine($"  a backlog of a million costs {costOfBacklog:N2} times as much as one of a thousand");
        return results;
    }

    public static async Task<Results> LargeAsync()
    {
        const int BodySize = 64 << 10;
        const int Mebibyte = 1 << 20;
        var results = await RatesAsync(("mq", new LargeBodies(BodySize)));
        var stored = results["mq"] * BodySize / Mebibyte;
        var disk = Disk.FlushesPerSecond(Mebibyte, fileBytes: long.MaxValue);
        Console.WriteLine($"  mq stores {stored:N0} MiB/s, which is {stored / disk:P0} of the disk's {disk:N0} MiB/s");
        return results;
    }

    public static async Task<Results> OutboxAsync()
    {
        var relay = await Contest.RunAsync(OutboxMq.DrainAsync, ["messages/s"], [("relay", new OutboxMq(1000))]);

        // These include the application's saves. SQLite takes one writer at a time, so there is one.
        var withSaves = await RatesAsync(
            publishers: 1,
            ("100-in-each-save", new OutboxMq(100)),
            ("1-in-each-save", new OutboxMq(1))
        );
        return relay.Concat(withSaves).ToDictionary();
    }
}
