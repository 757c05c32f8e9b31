using Mq.Cluster;
using Mq.Cluster.Discovery;
using Mq.Cluster.Postgres;
using Mq.Testing;

namespace Mq.Tests;

[Collection(nameof(Replicas))]
public sealed class NodeTableTests(PostgresServer postgres) : IDisposable
{
    private readonly List<IDisposable> _owned = [];

    public void Dispose() => _owned.ForEach(one => one.Dispose());

    [PostgresFact]
    public async Task Of_nodes_that_found_a_cluster_together_one_does()
    {
        var nodes = await ListAsync("a", "b", "c", "d");

        await Task.WhenAll(nodes.Select(node => node.TryBecomeMemberAsync(fellows: [], silent: [])));

        Assert.Single(MembersIn(await nodes[0].BeatAsync()));
    }

    [PostgresFact]
    public async Task Of_two_members_that_evict_each_other_one_stays()
    {
        var nodes = await ListAsync("a", "b");
        await nodes[0].TryBecomeMemberAsync(fellows: [], silent: []);
        Assert.Equal(["a", "b"], MembersIn(await nodes[1].TryBecomeMemberAsync(fellows: ["a"], silent: [])));

        var outcomes = await Task.WhenAll(nodes[0].TryEvictAsync(["b"]), nodes[1].TryEvictAsync(["a"]));

        Assert.Equal(Assert.Single(MembersIn(outcomes[0])), Assert.Single(MembersIn(outcomes[1])));
    }

    [PostgresFact]
    public async Task A_silent_cluster_is_replaced_only_if_it_stays_silent_and_then_nobody_joins_it()
    {
        var nodes = await ListAsync("frozen", "founder", "joiner");
        var (frozen, founder, joiner) = (nodes[0], nodes[1], nodes[2]);
        var seen = (await frozen.TryBecomeMemberAsync(fellows: [], silent: [])).FindAll(row => row.IsMember);
        var seenLater = (await frozen.BeatAsync()).FindAll(row => row.IsMember);

        Assert.Equal(["frozen"], MembersIn(await founder.TryBecomeMemberAsync(fellows: [], silent: seen)));
        Assert.Equal(["founder"], MembersIn(await founder.TryBecomeMemberAsync(fellows: [], silent: seenLater)));
        Assert.Equal(["founder"], MembersIn(await frozen.BeatAsync()));
        Assert.Equal(["founder"], MembersIn(await frozen.TryEvictAsync(["founder"])));
        Assert.Equal(["founder"], MembersIn(await joiner.TryBecomeMemberAsync(fellows: ["frozen"], silent: [])));
    }

    [Fact]
    public void A_node_is_silent_once_it_was_watched_for_five_seconds_without_a_beat()
    {
        var watch = new BeatWatch();
        var dead = new NodeRow("dead", "", "");
        for (var second = 0; second <= 5; second++)
        {
            Assert.Empty(watch.Silent);
            watch.Observe([dead, new NodeRow("alive", "", "", Beat: second / 2)], TimeSpan.FromSeconds(1));
        }

        Assert.Equal([dead], watch.Silent);
    }

    private static string[] MembersIn(List<NodeRow> rows) =>
        [.. rows.Where(row => row.IsMember).Select(row => row.Id).Order()];

    private async Task<NodeTable[]> ListAsync(params string[] ids)
    {
        var options = new MqOptions().UsePostgresCluster(await postgres.NewDatabaseAsync());
        var store = (PostgresStore)options.Store.Open(options);
        NodeTable.CreateIfMissing(store);
        var nodes = Array.ConvertAll(ids, id => new NodeTable(store, new NodeRow(id, "address", "fingerprint")));
        _owned.AddRange([.. nodes, store]);
        foreach (var node in nodes)
            await node.BeatAsync();
        return nodes;
    }
}
