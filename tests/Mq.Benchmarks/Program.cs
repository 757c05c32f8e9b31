using System.Globalization;
using System.Runtime.InteropServices;
using System.Text.Json;
using Mq;
using Mq.Benchmarks.Workloads;
using OpenTelemetry;
using OpenTelemetry.Metrics;

CultureInfo.DefaultThreadCurrentCulture = CultureInfo.InvariantCulture;

// By way of the ordinary exit, which ends the servers that were started.
using var termination = PosixSignalRegistration.Create(PosixSignal.SIGTERM, _ => Environment.Exit(1));
using var interruption = PosixSignalRegistration.Create(PosixSignal.SIGINT, _ => Environment.Exit(1));

var names = args.Where(argument => argument != "--json").ToList();
var workloads = new OrderedDictionary<string, Func<Task<Results>>>
{
    ["chain"] = Rivals.ChainAsync,
    ["remote"] = Rivals.RemoteAsync,
    ["requests"] = Rivals.RequestsAsync,
    ["sixteen"] = Rivals.SixteenAsync,
    ["single"] = Rivals.SingleAsync,
    ["latency"] = Rivals.LatencyAsync,
    ["wolverine"] = Rivals.WolverineAsync,
    ["memory"] = Rivals.MemoryAsync,
    ["handoff"] = Rivals.HandOffAsync,
    ["handlers"] = Shapes.HandlersAsync,
    ["strict"] = Shapes.StrictAsync,
    ["queues"] = Shapes.QueuesAsync,
    ["scale"] = Shapes.ScaleAsync,
    ["failing"] = Shapes.FailingAsync,
    ["groups"] = Shapes.GroupsAsync,
    ["signals"] = Shapes.SignalsAsync,
    ["large"] = Shapes.LargeAsync,
    ["outbox"] = Shapes.OutboxAsync,
    ["files"] = FileFormats.RunAsync,
    ["send"] = Tool.SendAsync,
    ["warm-up"] = Tool.WarmUpAsync,
    ["idle"] = Tool.IdleAsync,
    ["postgres"] = OnPostgres.ChainAsync,
    ["cluster"] = OnPostgres.ClusterAsync,
};

// These take long, and so run only when they are named.
var growth = new Dictionary<string, Func<Task>>
{
    ["growth-history"] = Growth.HistoryAsync,
    ["growth-keep"] = Growth.KeepAsync,
    ["growth-backlog"] = Growth.BacklogAsync,
    ["search"] = Searching.RunAsync,
};
if (names.Except([.. workloads.Keys, .. growth.Keys]).FirstOrDefault() is { } unknown)
{
    Console.Error.WriteLine(
        $"There is no workload '{unknown}'. Name any of: {string.Join(", ", [.. workloads.Keys, .. growth.Keys])}; and add --json for JSON."
    );
    return 2;
}

// Metrics are on, and gathered as the host gathers them.
using var metrics = Sdk.CreateMeterProviderBuilder().AddMeter(MqTelemetry.Name).AddPrometheusExporter().Build();
foreach (var name in names.Count > 0 ? names : [.. workloads.Keys])
{
    Console.WriteLine(name);
    if (growth.TryGetValue(name, out var measure))
        await measure();
    else if (await workloads[name]() is var results && args.Contains("--json"))
        Console.WriteLine(
            JsonSerializer.Serialize(results.ToDictionary(result => result.Key, result => Math.Round(result.Value, 2)))
        );
}
return 0;
