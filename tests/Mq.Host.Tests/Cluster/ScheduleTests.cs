using Mq.Testing;

namespace Mq.Host.Tests.Cluster;

[Collection(nameof(Alone))]
public sealed class ScheduleTests(PostgresServer postgres) : IAsyncLifetime
{
    private const string Secret = "the-secret-of-ann";

    private static readonly string[] Names = ["a", "b", "c", "d"];

    private Nodes _nodes = null!;

    public async Task InitializeAsync() =>
        _nodes = new Nodes(
            PostgresServer.Missing ?? await postgres.NewDatabaseAsync(),
            $$"""
            mq.http.tokens.ann { file = ann.token, allow = [read, operate] }
            mq.queues.q { partitions = 2, consumers.note.type = log }
            mq.queues.byhand { schedules.yearly.cron = "@yearly", consumers.work.type = pull }
            {{EverySecond.Config(Names)}}
            """
        );

    public Task DisposeAsync() => _nodes.DisposeAsync();

    [PostgresFact]
    public async Task Two_nodes_run_each_occurrence_once_also_when_one_leaves_and_log_who_ran_one_by_hand()
    {
        HostProcess[] both = [_nodes[0], _nodes[1]];
        foreach (var node in both)
        {
            await File.WriteAllTextAsync(node.PathOf("ann.token"), Secret);
            node.Token = Secret;
        }
        await _nodes.StartAsync(both);
        await _nodes.ServingAsync();
        await EverySecond.AwaitMoreAsync(both[1], messages: Names.Length);

        var owner = await _nodes.OwnerAsync("byhand", partition: 0);
        var other = both.Single(node => node != owner);
        var remote = new MqClient(other.Url, Secret)["byhand"];
        await remote.PauseScheduleAsync("yearly");
        var id = await remote.RunScheduleAsync("yearly");
        Assert.Equal(id, Assert.Single((await remote.GetStatusAsync()).Schedules).LastMessage);

        _nodes.Withdraw(owner);
        await owner.TerminateAsync();
        await _nodes.ServingAsync();

        await EverySecond.AssertEachRanOnceAsync(other, Names);
        var yearly = Assert.Single((await remote.GetStatusAsync()).Schedules);
        Assert.Equal((true, id), (yearly.Paused, yearly.WaitsFor));
        var byAnn = await remote.ReadAuditAsync().Where(entry => entry.By == "ann").ToListAsync();
        Assert.Equal(["schedule-paused", "schedule-fired"], byAnn.Select(entry => entry.Event));
    }
}
