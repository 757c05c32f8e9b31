using System.Diagnostics;
using Mq.Benchmarks.Pipelines;
using Mq.Benchmarks.Processes;

namespace Mq.Benchmarks.Workloads;

/// <summary>What the program <c>mq</c> costs to start, and to leave running.</summary>
internal static class Tool
{
    private const string OneQueue = "mq.queues.q.consumers.c.type = log";

    public static async Task<Results> SendAsync()
    {
        using var host = await MqHost.StartAsync(OneQueue);
        var times = new List<double>();
        for (var i = 0; i < 21; i++)
        {
            var command = MqHost.Command("send", "q", "hello", "--url", host.Url);
            command.RedirectStandardOutput = true;
            var clock = Stopwatch.StartNew();
            using var send = Process.Start(command)!;
            await send.WaitForExitAsync();
            if (send.ExitCode != 0)
                throw new InvalidOperationException("mq send failed.");
            times.Add(clock.Elapsed.TotalMilliseconds);
        }
        times.Sort();
        Console.WriteLine($"  mq send takes {times[10]:N0} ms ({times[0]:N0} to {times[^1]:N0})");
        return new Results { ["send-ms"] = times[10] };
    }

    /// <summary>The rate of <c>remote</c> in each second of a new host, with a client that is warm already.</summary>
    public static async Task<Results> WarmUpAsync()
    {
        const int Hosts = 3;
        const int Seconds = 20;
        var shares = new List<double>();
        for (var run = 0; run <= Hosts; run++)
        {
            await using var pipeline = new RemoteMq();
            await pipeline.OpenAsync();
            var rates = new double[Seconds];
            for (var second = 0; second < Seconds; second++)
                rates[second] = (await Loads.Closed(Measure.Publishers)(pipeline, TimeSpan.FromSeconds(1)))[0];
            // The first host warms the client up.
            if (run == 0)
                continue;
            var full = rates[^5..].Order().ElementAt(2);
            var firstSeconds = string.Join(" ", rates[..10].Select(rate => $"{rate / full:N2}"));
            Console.WriteLine($"  of {full:N0} messages/s, second by second: {firstSeconds}");
            shares.Add(rates[2] / full);
        }
        return new Results { ["third-second"] = shares.Order().ElementAt(Hosts / 2) };
    }

    public static async Task<Results> IdleAsync()
    {
        using var host = await MqHost.StartAsync(OneQueue);
        await Task.Delay(TimeSpan.FromSeconds(10));
        var before = host.Server.Cpu;
        var length = TimeSpan.FromSeconds(50);
        await Task.Delay(length);
        var percent = (host.Server.Cpu - before) / length * 100;
        Console.WriteLine($"  an idle host uses {percent:N2}% of a core");
        return new Results { ["idle-percent"] = percent };
    }
}
