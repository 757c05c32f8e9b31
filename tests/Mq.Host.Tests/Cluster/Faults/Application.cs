using Mq.Host.Tests.Crashes;

namespace Mq.Host.Tests.Cluster.Faults;

/// <summary>Where a replica runs.</summary>
/// <param name="Folder">Its working folder.</param>
/// <param name="Address">The address of its machine.</param>
/// <param name="Enter">The command that runs a program on that machine.</param>
internal sealed record Slot(string Folder, string Address, string[] Enter);

/// <summary>
/// A program that serves the <see cref="Diamond"/>, and is told nothing of its cluster but the connection string. In
/// its changed graph, "right" also waits for "left".
/// </summary>
internal abstract class Application
{
    public const string OperatorToken = "the-operator-of-the-fault-tests";
    public const int Partitions = 3;

    /// <summary>More than the load ever leaves in the queue.</summary>
    public const int Capacity = 30_000;

    /// <summary>The path of the HTTP API.</summary>
    public abstract string Prefix { get; }

    /// <summary>It begins the line that has the replica's URL.</summary>
    public abstract string ReadyLine { get; }

    public abstract string WorkerToken { get; }

    /// <summary>The consumers of the <see cref="Diamond"/> that need workers.</summary>
    public abstract string[] Pulled { get; }

    public abstract MqProcess Launch(Slot slot, string database, bool hasChangedGraph);
}

/// <summary>The host, whose handlers write every run to a file.</summary>
internal sealed class HostApplication : Application
{
    public override string Prefix => "";

    public override string ReadyLine => "Mq is ready at ";

    public override string WorkerToken => OperatorToken;

    public override string[] Pulled => Diamond.Pulled;

    public override MqProcess Launch(Slot slot, string database, bool hasChangedGraph)
    {
        File.WriteAllText(
            Path.Combine(slot.Folder, "mq.conf"),
            $$"""
            {{Diamond.Config}}
            mq.queues.q { partitions = {{Partitions}}, capacity = {{Capacity}} }
            {{(hasChangedGraph ? "mq.queues.q.consumers.right.after = [top, left]" : "")}}
            mq.store { type = postgres, connection-string = "{{database}}" }
            mq.cluster.discovery = postgres
            """
        );
        return new MqProcess(
            slot.Folder,
            url: null,
            ["run", "--config", "mq.conf", "--listen", $"http://{slot.Address}:0"],
            environment: new() { ["MQ_TOKEN"] = OperatorToken },
            wrapper: slot.Enter
        );
    }
}

/// <summary>
/// The web shop as it is built. Its configuration adds the <see cref="Diamond"/> beside its orders, and so can give
/// that only pull consumers.
/// </summary>
internal sealed class ShopApplication : Application
{
    private const string Sample = "samples/WebShop";

    public override string Prefix => "/mq";

    public override string ReadyLine => "Now listening on";

    public override string WorkerToken => "the-warehouse-of-the-fault-tests";

    public override string[] Pulled => [.. Diamond.After.Keys];

    public override MqProcess Launch(Slot slot, string database, bool hasChangedGraph)
    {
        string[] settings =
        [
            $"urls=http://{slot.Address}:0",
            $"contentRoot={Checkout.PathOf(Sample)}",
            $"ConnectionStrings:Shop={database}",
            $"Shop:OperatorPassword={OperatorToken}",
            $"Shop:WarehouseToken={WorkerToken}",
            "Logging:Console:FormatterName=simple",
            "Logging:Console:FormatterOptions:SingleLine=true",
            "Logging:Console:FormatterOptions:TimestampFormat=HH:mm:ss.fff ",
            .. OrderSettings(hasChangedGraph).Select(setting => $"Mq:Queues:orders:{setting}"),
            .. DiamondSettings(hasChangedGraph).Select(setting => $"Mq:Queues:q:{setting}"),
        ];
        return new MqProcess(
            slot.Folder,
            url: null,
            settings.Select(setting => $"--{setting}"),
            Checkout.Program(Sample),
            // The keys for cookies go into the home folder.
            new() { ["LOCALAPPDATA"] = slot.Folder },
            slot.Enter
        );
    }

    private static string[] OrderSettings(bool hasChangedGraph) =>
        [
            $"Partitions={Partitions}",
            .. PatientRetries("charge"),
            .. PatientRetries("ship"),
            .. PatientRetries("record"),
            "Consumers:ship:Lease=1s",
            .. After("record", hasChangedGraph ? ["ship", "charge"] : ["ship"]),
        ];

    private static IEnumerable<string> DiamondSettings(bool hasChangedGraph)
    {
        var graph = new Dictionary<string, string[]>(Diamond.After);
        if (hasChangedGraph)
            graph["right"] = ["top", "left"];
        string[] queue = [$"Partitions={Partitions}", $"Capacity={Capacity}", "DedupeWindow=30d"];
        return queue.Concat(graph.SelectMany(consumer => PullConsumer(consumer.Key, consumer.Value)));
    }

    private static string[] PullConsumer(string name, string[] after) =>
        [$"Consumers:{name}:Type=pull", $"Consumers:{name}:Lease=1s", .. PatientRetries(name), .. After(name, after)];

    private static IEnumerable<string> After(string consumer, string[] dependencies) =>
        dependencies.Select((dependency, place) => $"Consumers:{consumer}:After:{place}={dependency}");

    /// <summary>No attempts run out, however long a fault lasts.</summary>
    private static string[] PatientRetries(string consumer) =>
        [
            $"Consumers:{consumer}:Retry:Attempts=1000",
            $"Consumers:{consumer}:Retry:Backoff=10ms",
            $"Consumers:{consumer}:Retry:MaxBackoff=500ms",
        ];
}
