using System.Net.Http.Json;
using System.Text.Json;
using System.Text.RegularExpressions;
using Mq.Cluster;

namespace Mq.Host.Tests.Cluster.Faults;

/// <summary>One run of the application.</summary>
/// <param name="Slot">Where it runs.</param>
/// <param name="Process">Its process.</param>
/// <param name="Url">Where it listens.</param>
/// <param name="Node">Its address in the cluster.</param>
internal sealed record Replica(Slot Slot, MqProcess Process, string Url, string Node);

/// <summary>The replicas of an application, as processes that share a database.</summary>
internal sealed class Replicas(Application application, string database, IReadOnlyList<Slot> slots) : IAsyncDisposable
{
    private readonly List<(Slot Slot, MqProcess Process)> _launched = [];
    private readonly Queue<Slot> _freeSlots = new(slots);
    private readonly HttpClient _http = new(new LoadBalancer(application)) { Timeout = MqProcess.Patience };
    private volatile Replica[] _inService = [];

    /// <summary>Those that get requests.</summary>
    public IReadOnlyList<Replica> InService => _inService;

    /// <summary>Which graph a replica declares, from the next start on.</summary>
    public bool HasChangedGraph { get; set; }

    public string Logs() =>
        string.Concat(
            _launched.Select(run =>
                $"--- process {run.Process.Id} at {run.Slot.Address}\n{run.Process.Output}{run.Process.Error}"
            )
        );

    public string ApiOf(Replica replica) => replica.Url + application.Prefix;

    /// <summary>Starts that many at once, and puts them in service.</summary>
    public async Task<Replica[]> StartAsync(int count = 1)
    {
        var started = await Task.WhenAll(Enumerable.Range(0, count).Select(_ => LaunchAsync()));
        _inService = [.. _inService, .. started];
        return started;
    }

    public void Withdraw(Replica replica) => _inService = [.. _inService.Except([replica])];

    /// <summary>Waits until the replica has ended, and frees its slot.</summary>
    public async Task<Finished> AwaitExitAsync(Replica replica)
    {
        var end = await replica.Process.WaitForExitAsync();
        _freeSlots.Enqueue(replica.Slot);
        return end;
    }

    /// <summary>The oldest comes first.</summary>
    public async Task<Replica[]> ByAgeAsync() =>
        [
            .. (await ViewOfAsync(_inService[0])).Nodes.Select(node =>
                _inService.Single(replica => replica.Node == node.Address)
            ),
        ];

    /// <summary>Until each replica in service reaches every partition, on a replica in service.</summary>
    public Task ServingAsync() => AwaitAsync("every partition serves", _ => true);

    /// <summary>Until they are also the only members, and share the partitions so that none moves.</summary>
    public Task SpreadAsync() => AwaitAsync("partitions are spread evenly", view =>
        {
            var counts = _inService.Select(replica => view.Partitions.Count(p => p.Node == replica.Node)).ToList();
            return view.Nodes.Count == _inService.Length && counts.Max() - counts.Min() <= 1;
        });

    public Task RunningOnAsync(IEnumerable<Replica> replicas) =>
        AwaitAsync("the new replicas run every partition", view =>
            view.Partitions.All(partition => replicas.Any(replica => replica.Node == partition.Node))
        );

    public Task OutageAsync() =>
        Patiently.UntilAsync("the outage is noticed", async () =>
            (await ViewOfAsync(_inService[0])).Partitions.Any(partition => partition.Problem is not null)
        );

    public Task<string> GetAsync(string path) => _http.GetStringAsync(ApiOf(_inService[0]) + path);

    public async ValueTask DisposeAsync()
    {
        _http.Dispose();
        foreach (var (_, process) in _launched)
        {
            // Its folder can be deleted only when it writes no more.
            await process.SignalAsync("KILL");
            process.Dispose();
        }
    }

    private async Task<Replica> LaunchAsync()
    {
        var slot = _freeSlots.Dequeue();
        var process = application.Launch(slot, database, HasChangedGraph);
        _launched.Add((slot, process));
        var url = Regex.Match(await process.WaitForLineAsync(application.ReadyLine), @"http://[\d.]+:\d+").Value;
        var replica = new Replica(slot, process, url, Node: "");
        return replica with { Node = (await ViewOfAsync(replica)).Self };
    }

    private Task AwaitAsync(string what, Func<ClusterStatus, bool> condition) => Patiently.UntilAsync(what, async () =>
        {
            var views = await Task.WhenAll(_inService.Select(ViewOfAsync));
            var partitions = views[0].Partitions;
            var doAgree = views.All(view => view.Partitions.SequenceEqual(partitions));
            if (doAgree && partitions.All(Serves) && condition(views[0]))
                return true;
            await Task.Delay(50);
            return false;
        });

    private bool Serves(PartitionStatus partition) =>
        partition.Problem is null && _inService.Any(replica => replica.Node == partition.Node);

    private async Task<ClusterStatus> ViewOfAsync(Replica replica) =>
        (await _http.GetFromJsonAsync<ClusterStatus>($"{ApiOf(replica)}/v1/cluster", JsonSerializerOptions.Web))!;
}
