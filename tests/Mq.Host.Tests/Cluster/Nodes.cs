using System.Text.Json;
using Mq.Testing;

namespace Mq.Host.Tests.Cluster;

/// <summary>Three hosts that share a database and a configuration, each in a folder of its own.</summary>
internal sealed class Nodes
{
    private readonly Dictionary<string, HostProcess> _byAddress = [];
    private volatile HostProcess[] _up = [];

    public Nodes(string database, string config)
    {
        while (_byAddress.Count < 3)
            _byAddress.TryAdd($"127.0.0.1:{Ports.Free()}", null!);
        var seeds = _byAddress.Keys.ToList();
        All =
        [
            .. seeds.Select(address =>
                _byAddress[address] = new HostProcess(
                    $$"""
                    {{config}}
                    mq.store { type = postgres, connection-string = "{{database}}" }
                    mq.cluster { port = {{address.Split(':')[1]}}, seeds = {{JsonSerializer.Serialize(seeds)}} }
                    """
                )
            ),
        ];
    }

    public HostProcess[] All { get; }

    public HostProcess this[int index] => All[index];

    public string Logs() =>
        string.Concat(
            _byAddress.Select(node => $"--- {node.Key}\n{node.Value.Process.Output}{node.Value.Process.Error}")
        );

    /// <summary>No node is ready before the first seed runs, so all are launched first.</summary>
    public async Task StartAsync(params HostProcess[] nodes)
    {
        foreach (var node in nodes)
            node.Launch();
        await Task.WhenAll(nodes.Select(node => node.ReadyAsync()));
        _up = [.. _up, .. nodes];
    }

    public void Withdraw(params HostProcess[] nodes) => _up = [.. _up.Except(nodes)];

    public async Task<HostProcess> OwnerAsync(string queue, int partition) =>
        (await PlacesAsync(_up[0])).Where(place => place.Queue == queue).ElementAt(partition).Node!;

    /// <summary>Until each node that is up reaches every partition, on a node that is up.</summary>
    public Task ServingAsync() => AwaitAsync("every partition serves", _ => true);

    /// <summary>Until they also run as many partitions each, after which none moves.</summary>
    public Task SpreadAsync() =>
        AwaitAsync("partitions are spread evenly", places =>
            _up.All(node => places.Count(p => p.Node == node) == places.Length / _up.Length)
        );

    public async Task DisposeAsync()
    {
        foreach (var node in All)
            await node.DisposeAsync();
    }

    private Task AwaitAsync(string what, Func<Place[], bool> condition) => Patiently.UntilAsync(what, async () =>
        {
            var views = await Task.WhenAll(_up.Select(PlacesAsync));
            if (
                views.All(view => view.SequenceEqual(views[0]))
                && views[0].All(place => place.Serves && _up.Contains(place.Node))
                && condition(views[0])
            )
                return true;
            await Task.Delay(100);
            return false;
        });

    private async Task<Place[]> PlacesAsync(HostProcess node) =>
        [
            .. (await node.GetAsync("/v1/cluster"))
                .GetProperty("partitions")
                .EnumerateArray()
                .Select(p => new Place(
                    p.GetProperty("queue").GetString()!,
                    p.TryGetProperty("node", out var at) ? _byAddress[at.GetString()!] : null,
                    !p.TryGetProperty("problem", out _)
                )),
        ];

    private sealed record Place(string Queue, HostProcess? Node, bool Serves);
}

/// <summary>Three nodes fill a small machine, and a starved node is taken for a dead one.</summary>
[CollectionDefinition(nameof(Alone), DisableParallelization = true)]
public sealed class Alone : ICollectionFixture<PostgresServer>;
