using System.Diagnostics;
using Mq.Host.Tests.Crashes;
using Mq.Testing;
using Xunit.Abstractions;

namespace Mq.Host.Tests.Cluster;

/// <summary>MQ_CLUSTER_FAULTS=all runs the whole schedule.</summary>
[Collection(nameof(Alone))]
public sealed class FaultTests(PostgresServer postgres, ITestOutputHelper output) : IAsyncLifetime
{
    private Nodes _nodes = null!;
    private Recorder _recorder = null!;

    public async Task InitializeAsync()
    {
        _nodes = new Nodes(
            PostgresServer.Missing ?? await postgres.NewDatabaseAsync(),
            $"{Diamond.Config}\nmq.queues.q.partitions = 3"
        );
        _recorder = new Recorder(_nodes.All.Select(node => node.Folder));
    }

    public async Task DisposeAsync()
    {
        // The load fails hundreds of attempts on purpose.
        output.WriteLine(
            string.Join(
                '\n',
                _nodes.Logs().Split('\n').Where(line => !line.Contains("failed, retry in", StringComparison.Ordinal))
            )
        );
        await _nodes.DisposeAsync();
    }

    [PostgresFact]
    public async Task The_guarantees_hold_when_nodes_and_the_database_fail_under_load()
    {
        Func<Task>[] schedule =
            Environment.GetEnvironmentVariable("MQ_CLUSTER_FAULTS") == "all"
                ?
                [
                    () => KillAsync("the oldest node", 0),
                    () => KillAsync("the youngest node", ^1),
                    FreezeAsync,
                    RollAsync,
                    RestartDatabaseAsync,
                ]
                : [() => KillAsync("the oldest node", 0), RestartDatabaseAsync];
        await _nodes.StartAsync(_nodes.All);
        using var load = new Load(_nodes.Urls, _recorder, LongForm.Setting("MQ_SEED") ?? 1, partitioned: true);
        foreach (var fault in schedule)
        {
            await SpreadAsync();
            await load.ProgressAsync(100);
            await fault();
        }
        await load.ProgressAsync(100);

        var (history, tally) = (await load.DrainAsync(), new Tally());
        var verdict = Checker.Check(history);
        tally.Add(history, verdict);
        output.WriteLine($"{tally}");
        Assert.True(verdict.Violations.Count == 0, string.Join('\n', verdict.Violations.Take(20)));
    }

    private async Task KillAsync(string which, Index age)
    {
        var (node, began) = (await _nodes.ByAgeAsync(age), _recorder.Tick());
        await TimeAsync($"SIGKILL of {which}", node, async () => Assert.Equal(137, (await node.KillAsync()).ExitCode));
        _recorder.FaultEnded(began);
        await _nodes.StartAsync(node);
    }

    private async Task FreezeAsync()
    {
        var (node, began) = (await _nodes.OwnerAsync("q", 0), _recorder.Tick());
        await TimeAsync("SIGSTOP", node, () => node.Process.SendAsync("STOP"));
        // These wait in its socket, and one is for the partition that it believes it has. If confirmed, they must not
        // be lost.
        using var caller = new Caller(() => [node.Url]);
        var stale = Task.WhenAll(
            Enumerable
                .Range(0, 6)
                .Select(async number =>
                {
                    var (name, asked) = ($"stale-{number}-1", _recorder.Tick());
                    var answer = await caller.CallAsync($"{Diamond.Route}/messages?timeout=0s", Diamond.BodyOf(name));
                    _recorder.Sent.Enqueue(
                        new Sent(
                            name,
                            null,
                            0,
                            new Between(asked, _recorder.Tick()),
                            answer.Told,
                            answer.Told == Told.Yes ? [answer.Text("id")] : []
                        )
                    );
                    return answer.Code;
                })
        );
        var end = await node.Process.SignalAsync("CONT");
        output.WriteLine($"The resumed node answered {string.Join(", ", await stale)}");
        Assert.True(
            end.ExitCode == 1 && end.Error.Contains("cut off from its cluster", StringComparison.Ordinal),
            $"{end}"
        );
        _recorder.FaultEnded(began);
        await _nodes.StartAsync(node);
    }

    // No fault is recorded, so the checker allows no repeat.
    private async Task RollAsync()
    {
        foreach (var node in _nodes.All)
        {
            await SpreadAsync();
            await TimeAsync("SIGTERM", node, async () => (await node.TerminateAsync()).Succeeded());
            await _nodes.StartAsync(node);
        }
    }

    private async Task RestartDatabaseAsync()
    {
        var began = _recorder.Tick();
        await postgres.StopAsync();
        await Patiently.UntilAsync("the outage is noticed", async () =>
            !(await _nodes[0].Http.GetAsync("/readyz")).IsSuccessStatusCode
        );
        await TimeAsync("the start of PostgreSQL", null, postgres.StartAsync);
        _recorder.FaultEnded(began);
    }

    // Sharding forces out a partition that does not hand over, so only its warning tells of one.
    private async Task SpreadAsync()
    {
        await _nodes.SpreadAsync();
        Assert.DoesNotContain("handOffStopMessage", _nodes.Logs(), StringComparison.Ordinal);
    }

    private async Task TimeAsync(string what, HostProcess? node, Func<Task> fault)
    {
        var clock = Stopwatch.StartNew();
        _nodes.Withdraw(node is null ? [] : [node]);
        await fault();
        await _nodes.ServingAsync();
        output.WriteLine($"{DateTime.UtcNow:T} Every partition served {clock.Elapsed.TotalSeconds:F1} s after {what}.");
    }
}
