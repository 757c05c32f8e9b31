using System.Collections.Concurrent;
using System.Text.Json;

namespace Mq.Host.Tests.Crashes;

public sealed class RestartTests
{
    [ToolFact("sh")]
    public async Task A_message_whose_handler_kills_the_host_ends_dead_and_its_neighbours_complete()
    {
        await using var host = new HostProcess(
            """mq.queues.q.consumers.run { type = exec, command = [sh, "handle.sh"], concurrency = 4 }"""
        );
        host.Wrapper = ["sh", "-c", "export HOST_PID=$$; exec \"$@\"", "sh"];
        // The neighbours take long enough to be running at the kill.
        File.WriteAllText(
            host.PathOf("handle.sh"),
            """
            if [ "$(cat)" = poison ]; then
              sleep 0.1
              [ "$PPID" = "$HOST_PID" ] && kill -KILL "$PPID"
            fi
            sleep 0.3
            """
        );
        await host.StartAsync();
        string[] bodies = ["a", "b", "poison", "c", "d", "e"];
        using var caller = new Caller(() => [host.Url]);
        await caller.CallAsync(
            "/v1/queues/q/batches",
            JsonSerializer.Serialize(new { messages = bodies.Select(body => new { body }) })
        );

        for (var start = 1; start < 5; start++)
        {
            Assert.Equal(137, (await host.Process.WaitForExitAsync()).ExitCode);
            host.Launch();
        }
        await host.ReadyAsync();
        var status = await host.WaitForStatusAsync("q", status => status.GetProperty("depth").GetInt32() == 0);
        Assert.Equal(bodies.Length - 1, status.GetProperty("completed").GetInt32());
        var dead = Assert.Single((await host.GetAsync("/v1/queues/q/dead")).GetProperty("messages").EnumerateArray());
        Assert.Equal("poison", dead.GetProperty("body").GetString());
        Assert.Contains(Logged.Blame, dead.GetProperty("deliveries").GetRawText(), StringComparison.Ordinal);
    }

    [ToolFact("sh")]
    public async Task A_restart_under_200_producers_loses_nothing_and_repeats_nothing()
    {
        await using var host = await HostProcess.StartAsync(
            """mq.queues.q { capacity = 50, consumers.out { type = file, path = "out.txt", rate = "200/s" } }"""
        );
        string[] urls = [host.Url];
        using var caller = new Caller(() => Volatile.Read(ref urls));
        using var enough = new CancellationTokenSource();
        var (accepted, codes) = (new ConcurrentBag<string>(), new ConcurrentBag<string>());
        var producers = Task.WhenAll(Enumerable.Range(0, 200).Select(ProduceAsync));

        await host.WaitForStatusAsync("q", status =>
            accepted.Count > 200 && status.GetProperty("waitingProducers").GetInt32() > 100
        );
        (await host.TerminateAsync()).Succeeded();
        Volatile.Write(ref urls, []);
        var before = accepted.Count;
        await host.StartAsync();
        Volatile.Write(ref urls, [host.Url]);
        await Patiently.UntilAsync("publishing goes on", () => accepted.Count > before + 200 || producers.IsCompleted);
        await enough.CancelAsync();
        await producers.WaitAsync(MqProcess.Patience);

        await host.WaitForStatusAsync("q", status => status.GetProperty("depth").GetInt32() == 0);
        Assert.Equal(["ok", "unavailable"], codes.Where(code => code != "dropped").Distinct().Order());
        Assert.Equal(accepted.Order(), File.ReadLines(host.PathOf("out.txt")).Order());

        // A refused message is given up, so that it would show if it had been stored.
        async Task ProduceAsync(int producer)
        {
            for (
                var (number, unknown) = (0, false);
                unknown || !enough.IsCancellationRequested;
                number += unknown ? 0 : 1
            )
            {
                var name = $"p{producer}-{number}";
                var answer = await caller.CallAsync($"/v1/queues/q/messages?dedupe={name}&timeout=forever", name);
                codes.Add(answer.Code);
                unknown = answer.Told == Told.Unknown || (unknown && answer.Told == Told.No);
                if (answer.Told == Told.Yes)
                    accepted.Add(name);
                else
                    await Task.Delay(100);
            }
        }
    }
}
