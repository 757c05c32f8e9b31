using Mq.Testing;
using Xunit.Abstractions;

namespace Mq.Host.Tests.Crashes;

/// <summary>
/// MQ_KILLS=1000 is the long form. MQ_SEED picks the load and the moments; the machine's timing does the rest.
/// </summary>
public sealed class CrashTests(ITestOutputHelper output)
{
    // Each round has a new store and history, which bounds disk and memory.
    private const int Round = 48;

    [ToolFact("sh")]
    public async Task The_guarantees_hold_when_the_host_is_killed_at_random_moments()
    {
        var (kills, seed, tally) = (LongForm.Setting("MQ_KILLS") ?? 6, LongForm.Setting("MQ_SEED") ?? 1, new Tally());
        var random = new Random(seed);
        try
        {
            for (var left = kills; left > 0; left -= Round)
            {
                await RunRoundAsync(Math.Min(left, Round), new Random(random.Next()), tally);
                output.WriteLine($"{DateTime.UtcNow:T} {tally["kills"]} kills checked");
            }
        }
        finally
        {
            output.WriteLine($"Seed {seed}\n{tally}");
        }
        string[] exercised =
        [
            "accepted",
            "refused",
            "nacks",
            "redelivered to workers",
            "lives with a newer snapshot",
            "commits deleted by clean-up",
        ];
        Assert.All(exercised, name => Assert.True(tally[name] > 0, $"The run had no {name}."));
        // Few kills land inside a run, so only a long form can count on one.
        if (kills >= 500)
            Assert.Equal(Diamond.OrderWindow, tally[Tally.MostRepeatedOfOneKey]);
    }

    private static async Task RunRoundAsync(int kills, Random random, Tally tally)
    {
        await using var host = new HostProcess(config: null);
        var recorder = new Recorder([host.Folder]);
        var killer = new Killer(host, recorder, random, tally)
        {
            NextConfig = () => $"{Diamond.Config}\n{ApprovalQueue.Config(renamed: random.Next(2) == 0)}",
        };
        using var approvalLoad = new ApprovalLoad(killer.Urls, random.Next());
        using var load = new Load(killer.Urls, recorder, random.Next());
        await killer.RunAsync(load, kills);
        var lastLife = recorder.Tick();
        var blamed = (await load.DrainAsync()).Blamed;
        var approvals = await approvalLoad.DrainAsync();
        await killer.KillAsync(lastLife);

        var history = recorder.ToHistory(blamed);
        var verdict = Checker.Check(history);
        tally.Add(history, verdict);
        Assert.True(verdict.Violations.Count == 0, string.Join('\n', verdict.Violations.Take(20)));

        foreach (var (name, count) in approvals.Counts())
            tally.Add(name, count);
        var violations = new ApprovalChecker(approvals).Check();
        Assert.True(violations.Count == 0, string.Join('\n', violations.Take(20)));
    }
}
