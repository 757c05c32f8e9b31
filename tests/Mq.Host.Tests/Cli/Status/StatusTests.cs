using System.Text.Json;
using Mq.Commands;
using Mq.Host.Cli.Status;

namespace Mq.Host.Tests.Cli.Status;

public sealed class StatusTests
{
    [Fact]
    public async Task Watch_names_the_bottleneck_and_outlives_its_host()
    {
        await using var host = await HostProcess.StartAsync(
            "mq.queues.q { capacity = 4, consumers { fast.type = log, slow.type = pull } }"
        );
        using var text = host.Begin("status", "--watch");
        using var json = host.Begin("status", "q", "--watch", "--json");
        await host.PublishAsync("q", "one");
        await text.WaitForLineAsync("q: depth 1 of 4 [###-------]");
        await text.WaitForLineAsync("bottleneck: slow, with 1 waiting. No worker is taking them.");
        Assert.Equal(
            1,
            JsonElement.Parse(await json.WaitForLineAsync("},\"bottleneck\":\"slow\"")).At("queues")[0].Number("depth")
        );
        Assert.Matches(@"last \ds: [\d.]+/s accepted", (await host.RunAsync("status")).Succeeded());
        (await host.RunAsync("status", "absent", "--watch")).Failed(1, "absent");

        await host.KillAsync();
        await text.WaitForLineAsync("Not connected");
        await json.WaitForLineAsync("\"error\":");
        host.Listen = host.Url;
        await host.StartAsync();
        await host.PublishAsync("q", "two");
        await text.WaitForLineAsync("q: depth 2 of 4");
        Assert.DoesNotContain('\e', (await text.SignalAsync("TERM")).Succeeded());
    }

    [Fact]
    public void Rates_are_growth_over_time_and_a_narrow_table_keeps_them()
    {
        var consumer = new ConsumerStatus
        {
            Name = "charge",
            After = ["validate"],
            Concurrency = 2,
            Succeeded = 10,
        };
        var earlier = new QueueStatus
        {
            Name = "q",
            Accepted = 10,
            Completed = 10,
            LatencySeconds = 7,
            Consumers = [consumer],
        };
        var later = earlier with
        {
            Accepted = 60,
            Completed = 30,
            LatencySeconds = 12,
            Consumers = [consumer with { Succeeded = 30, Failed = 1, Ready = 27, Running = 2 }],
        };
        var text = QueueCommands.Describe(
            later,
            rates: QueueRates.Between(earlier, later, TimeSpan.FromSeconds(5)),
            width: 79
        );
        Assert.Contains("last 5s: 10/s accepted, 4/s completed, mean latency 250ms", text);
        Assert.Contains("bottleneck: charge, with 27 waiting. It runs at its full concurrency of 2.", text);
        Assert.EndsWith("4.2  bottleneck", text);
        Assert.All(text.Split('\n'), line => Assert.InRange(line.Length, 1, 79));
    }

    [Fact]
    public void Deliveries_behind_a_key_make_a_bottleneck_and_those_behind_a_dependency_do_not()
    {
        var keyed = new ConsumerStatus
        {
            Name = "keyed",
            After = [],
            Running = 1,
            Waiting = 9,
            HeldBack = 9,
        };
        var next = new ConsumerStatus
        {
            Name = "next",
            After = ["keyed"],
            Ready = 1,
            Waiting = 10,
        };
        Assert.Equal(
            [("keyed", 9), ("next", 1)],
            new QueueStatus { Name = "q", Consumers = [keyed, next] }
                .Backlogs()
                .Select(b => (b.Consumer, b.Deliveries))
        );
    }

    [Fact]
    public void A_frame_is_wrapped_and_cut_to_the_screen() =>
        Assert.Equal(["0123456789ab", "c", "", "2 more lines"], TerminalScreen.Fit("0123456789abc\n\nd\ne", 12, 4));
}
