using System.Diagnostics;
using Mq.Benchmarks.Processes;

namespace Mq.Benchmarks.Workloads;

/// <summary>
/// How a host's memory, disk and restart depend on its history and on its backlog. Each restart follows a SIGKILL.
/// </summary>
internal static class Growth
{
    private const int Batch = 250;
    private const int Million = 1_000_000;

    public static async Task HistoryAsync()
    {
        using var host = await MqHost.StartAsync("mq.queues.q.consumers.A.type = pull");
        var (ids, sent) = (new List<string>(), 0);
        foreach (var total in new[] { Million, 10 * Million })
        {
            var longest = await FlowAsync(host, ["A"], () => (sent += Batch) <= total, ids);
            sent = total;
            var (running, peak) = (host.Server.Megabytes, host.Server.PeakMegabytes);
            var restarts = new List<double>();
            for (var i = 0; i < 3; i++)
                restarts.Add((await host.RestartAsync()).TotalSeconds);
            var (restarted, lookups) = (host.Server.Megabytes, await LookUpAsync(host, ids));
            Console.WriteLine(
                $"{total:N0} messages: store {host.StoreMegabytes:N0} MB; memory {running:N0} MB under load (peak {peak:N0}), {restarted:N0} MB after a restart; "
                    + $"ready in {restarts.Order().ElementAt(1):N1} s; longest publish {longest:N0} ms; one history in {lookups[lookups.Count / 2]:N0} ms (longest {lookups[^1]:N0})"
            );
            var (clock, bytes, buffer) = (Stopwatch.StartNew(), 0L, new byte[1 << 16]);
            await using var export = await host.Queue.Http.GetStreamAsync("audit");
            for (int read; (read = await export.ReadAsync(buffer)) > 0; )
                bytes += read;
            Console.WriteLine(
                $"  export: {bytes / 1e6:N0} MB in {clock.Elapsed.TotalSeconds:N0} s; peak memory {host.Server.PeakMegabytes:N0} MB"
            );
        }
    }

    public static async Task KeepAsync()
    {
        using var host = await MqHost.StartAsync(
            "mq { audit.keep = 5s, queues.q.consumers.A { type = pull, retry.attempts = 1 } }"
        );
        using var delayed = await host.Queue.PostAsync("messages?delay=365d", new StringContent("delayed"));
        var dead = await host.Queue.PublishAsync([0]);
        using var taken = await host.Queue.PostAsync("consumers/A/take", null);
        using var rejected = await host.Queue.PostAsync(
            "consumers/A/nack",
            new StringContent($$"""{"items":{{taken.RootElement.GetProperty("deliveries")}}}""")
        );
        await using var dashboard = await host.Queue.Http.GetStreamAsync("/v1/events");
        _ = dashboard.CopyToAsync(Stream.Null);

        var (sent, longest, sizes) = (0, 0.0, new List<string>());
        for (var period = 0; period < 6; period++)
        {
            var clock = Stopwatch.StartNew();
            longest = Math.Max(
                longest,
                await FlowAsync(host, ["A"], () => clock.Elapsed.TotalSeconds < 10 && (sent += Batch) > 0, [])
            );
            sizes.Add($"{host.StoreMegabytes:N0}");
        }
        await host.RestartAsync();
        var states = await Task.WhenAll(
            new[] { dead, delayed.RootElement.GetProperty("id").GetString() }.Select(async id =>
                (await host.Queue.GetAsync($"messages/{id}")).GetProperty("state")
            )
        );
        Console.WriteLine(
            $"audit.keep = 5s, {sent:N0} messages: database and log every 10 s: {string.Join(", ", sizes)} MB; longest publish {longest:N0} ms; "
                + $"the two oldest messages are {string.Join(" and ", states)}"
        );
    }

    public static async Task BacklogAsync()
    {
        using var host = await MqHost.StartAsync(
            "mq.queues.q { capacity = unbounded, consumers { A.type = pull, B { type = pull, after = [A] }, C { type = pull, after = [B] } } }"
        );
        for (var sent = 0; sent < Million; sent += 1000)
            await host.Queue.PublishAsync(Enumerable.Range(sent, 1000));
        Console.WriteLine($"a backlog of a million, three consumers: memory {host.Server.Megabytes:N0} MB");
        await RestartAsync();

        await FlowThenRestartAsync(3 * Million / 2);

        // A restart takes longest just before a snapshot ends, so these steps go through a whole cycle.
        for (var step = 0; step < 5; step++)
            await FlowThenRestartAsync(Million / 5);

        async Task FlowThenRestartAsync(int messages)
        {
            var flowed = 0;
            var longest = await FlowAsync(host, ["A", "B", "C"], () => (flowed += Batch) <= messages, []);
            Console.WriteLine(
                $"  {messages:N0} more through it: longest publish {longest:N0} ms; memory {host.Server.Megabytes:N0} MB (peak {host.Server.PeakMegabytes:N0})"
            );
            await RestartAsync();
        }

        async Task RestartAsync()
        {
            var time = await host.RestartAsync();
            Console.WriteLine(
                $"  ready in {time.TotalSeconds:N1} s with depth {(await host.Queue.GetAsync("/v1/queues/q")).GetProperty("depth")}; memory {host.Server.Megabytes:N0} MB (peak {host.Server.PeakMegabytes:N0})"
            );
        }
    }

    /// <summary>
    /// Four clients each publish a batch and work off as many, so the backlog stays as it is. Returns the longest
    /// publish in ms.
    /// </summary>
    private static async Task<double> FlowAsync(MqHost host, string[] consumers, Func<bool> more, List<string> ids) =>
        (
            await Task.WhenAll(
                Enumerable
                    .Range(0, 4)
                    .Select(async _ =>
                    {
                        var longest = 0.0;
                        // A host that has just started compiles code during its first requests.
                        for (var round = 0; Locked(more); round++)
                        {
                            var started = Stopwatch.GetTimestamp();
                            var id = await host.Queue.PublishAsync(Enumerable.Range(0, Batch));
                            longest = Math.Max(
                                longest,
                                round == 0 ? 0 : Stopwatch.GetElapsedTime(started).TotalMilliseconds
                            );
                            lock (ids)
                                ids.Add(id);
                            foreach (var consumer in consumers)
                            {
                                for (var left = Batch; left > 0; )
                                    left -= await host.Queue.WorkAsync(consumer, left);
                            }
                        }
                        return longest;
                    })
            )
        ).Max();

    private static bool Locked(Func<bool> more)
    {
        lock (more)
            return more();
    }

    private static async Task<List<double>> LookUpAsync(MqHost host, List<string> ids)
    {
        var times = new List<double>();
        foreach (var id in new Random(1).GetItems([.. ids], 201))
        {
            var started = Stopwatch.GetTimestamp();
            if ((await host.Queue.GetAsync($"messages/{id}")).GetProperty("history").GetArrayLength() != 4)
                throw new InvalidOperationException($"The history of {id} is not whole.");
            times.Add(Stopwatch.GetElapsedTime(started).TotalMilliseconds);
        }
        return [.. times.Skip(1).Order()];
    }
}
