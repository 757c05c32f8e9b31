using System.Diagnostics;
using System.Text.Json;
using Mq.Host.Tests.Crashes;

namespace Mq.Host.Tests.Cluster.Faults;

/// <summary>The faults. Each returns when the replicas that are left serve every partition.</summary>
internal sealed class Injector(Scenario scenario)
{
    private int _strays;

    private Replicas Replicas => scenario.Replicas;

    private Recorder Recorder => scenario.Recorder;

    private Network Network => scenario.Network!;

    public Task KillOldestAsync() => KillAsync("the oldest replica", 0);

    public Task KillYoungestAsync() => KillAsync("the youngest replica", ^1);

    public async Task FreezeAsync()
    {
        var frozen = (await Replicas.ByAgeAsync())[0];
        var began = Recorder.Tick();
        await TimeAsync("SIGSTOP", async () =>
        {
            await frozen.Process.SendAsync("STOP");
            Replicas.Withdraw(frozen);
        });
        await ReturnTooLateAsync(frozen, () => frozen.Process.SendAsync("CONT"));
        Recorder.FaultEnded(began);
    }

    /// <summary>One replica loses the others, while all reach the database and get requests.</summary>
    public async Task SplitAsync()
    {
        var all = await Replicas.ByAgeAsync();
        var began = Recorder.Tick();
        await TimeAsync("a partition between the replicas", async () =>
        {
            Network.Cut(all[0].Slot.Address, all.Skip(1).Select(replica => replica.Slot.Address));
            // Either side may win the lease.
            await Patiently.UntilAsync("one side wins", async () => !await scenario.AreListedAsync(all[..2]));
            foreach (var loser in await scenario.AreListedAsync(all[..1]) ? all[1..] : all[..1])
                Replicas.Withdraw(loser);
        });
        foreach (var loser in all.Except(Replicas.InService))
            await AwaitCutOffAsync(loser);
        await scenario.ProgressAsync();
        Network.Heal();
        Recorder.FaultEnded(began);
    }

    /// <summary>One replica loses both the others and the database.</summary>
    public async Task IsolateAsync()
    {
        var isolated = (await Replicas.ByAgeAsync())[0];
        var began = Recorder.Tick();
        await TimeAsync("a replica lost the others and the database", () =>
        {
            Replicas.Withdraw(isolated);
            var others = Replicas.InService.Select(replica => replica.Slot.Address);
            Network.Cut(isolated.Slot.Address, [Network.Database, .. others]);
            return Task.CompletedTask;
        });
        await ReturnTooLateAsync(isolated, () => Task.Run(Network.Heal));
        Recorder.FaultEnded(began);
    }

    public Task PromoteStandbyAsync() => LoseDatabaseAsync("the standby's promotion", scenario.Standby!.PromoteAsync);

    public Task RestartDatabaseAsync() => LoseDatabaseAsync("the start of PostgreSQL", scenario.Postgres.StartAsync);

    /// <summary>Replaces each replica with one that has the other graph, and starts the new one first.</summary>
    public Task DeployAsync() => InvisiblyAsync("a rolling deploy with a changed graph", async () =>
        {
            Replicas.HasChangedGraph = !Replicas.HasChangedGraph;
            var deployed = new List<Replica>();
            foreach (var old in await Replicas.ByAgeAsync())
            {
                deployed.AddRange(await Replicas.StartAsync());
                scenario.Report("A new replica is ready.");
                await Replicas.RunningOnAsync(deployed);
                scenario.Report("The new replicas run every partition.");
                await StopAsync(old);
            }
            await Replicas.SpreadAsync();

            var consumers = JsonElement.Parse(await Replicas.GetAsync(Diamond.Route)).GetProperty("consumers");
            var after = consumers.GetProperty("right").GetProperty("after").Deserialize<string[]>()!;
            Assert.Equal(Replicas.HasChangedGraph, after.Contains("left"));
        });

    /// <summary>Unlike in a deploy with a changed graph, the replica still has partitions when it is stopped.</summary>
    public Task StopOldestAsync() =>
        InvisiblyAsync("a stop of the oldest replica", async () => await StopAsync((await Replicas.ByAgeAsync())[0]));

    private async Task KillAsync(string which, Index age)
    {
        var victim = (await Replicas.ByAgeAsync())[age];
        var began = Recorder.Tick();
        await TimeAsync($"SIGKILL of {which}", async () =>
        {
            await victim.Process.SendAsync("KILL");
            Replicas.Withdraw(victim);
            Assert.Equal(137, (await Replicas.AwaitExitAsync(victim)).ExitCode);
        });
        Recorder.FaultEnded(began);
    }

    private async Task LoseDatabaseAsync(string remedy, Func<Task> bringBack)
    {
        var began = Recorder.Tick();
        scenario.Report("PostgreSQL is stopped without warning.");
        await scenario.Postgres.StopAsync();
        await Replicas.OutageAsync();
        await TimeAsync(remedy, bringBack);
        Recorder.FaultEnded(began);
    }

    /// <summary>
    /// Publishes to a replica that has been replaced, and lets it come back once the others have written. What it
    /// confirms is in the history, and so must not be lost.
    /// </summary>
    private async Task ReturnTooLateAsync(Replica replaced, Func<Task> comeBack)
    {
        await scenario.Balancer.DropRequestsAsync();
        using var caller = new Caller(() => [Replicas.ApiOf(replaced)], scenario.Balancer);
        var answers = Task.WhenAll(Enumerable.Range(0, 12).Select(_ => PublishStrayAsync(caller)));
        await scenario.ProgressAsync();
        await comeBack();
        await AwaitCutOffAsync(replaced);
        var counts = (await answers).CountBy(code => code).Select(code => $"{code.Value} {code.Key}");
        scenario.Report($"Its last answers to publishes were {string.Join(", ", counts)}.");
    }

    private async Task<string> PublishStrayAsync(Caller caller)
    {
        // Their keys spread them, so some are for partitions that the replica believes it has.
        var name = $"stray{++_strays}-1";
        var asked = Recorder.Tick();
        var answer = await caller.CallAsync($"{Diamond.Route}/messages?timeout=0s&key={name}", Diamond.BodyOf(name));
        string[] ids = answer.Told == Told.Yes ? [answer.Text("id")] : [];
        Recorder.Sent.Enqueue(new Sent(name, name, 0, new Between(asked, Recorder.Tick()), answer.Told, ids));
        return answer.Code;
    }

    private async Task AwaitCutOffAsync(Replica replica)
    {
        var end = await Replicas.AwaitExitAsync(replica);
        Assert.Equal(1, end.ExitCode);
        Assert.Contains(Logged.CutOff, end.Output + end.Error, StringComparison.Ordinal);
        scenario.Report("The replica that was cut off has exited with 1.");
    }

    private async Task StopAsync(Replica replica)
    {
        Replicas.Withdraw(replica);
        // The requests that were already on their way to it arrive meanwhile.
        await scenario.ProgressAsync();
        var clock = Stopwatch.StartNew();
        await replica.Process.SendAsync("TERM");
        Assert.Equal(0, (await Replicas.AwaitExitAsync(replica)).ExitCode);
        scenario.Report($"A replica exited {clock.Elapsed.TotalSeconds:F1} s after SIGTERM.");
        await Replicas.ServingAsync();
    }

    /// <summary>No fault is recorded, so the checker allows no handler to run again.</summary>
    private async Task InvisiblyAsync(string what, Func<Task> change)
    {
        scenario.Report($"Now comes {what}.");
        var clock = Stopwatch.StartNew();
        var (count, failures) = await scenario.Balancer.WatchPublishesAsync(change);
        scenario.Report(
            $"{failures.Length} of {count} publishes failed in {clock.Elapsed.TotalSeconds:F1} s of {what}."
        );
        Assert.True(count > 0 && failures.Length == 0, string.Join('\n', failures.Take(20)));
    }

    private async Task TimeAsync(string what, Func<Task> fault)
    {
        var clock = Stopwatch.StartNew();
        await fault();
        await Replicas.ServingAsync();
        scenario.Report($"Every partition served {clock.Elapsed.TotalSeconds:F1} s after {what}.");
    }
}
