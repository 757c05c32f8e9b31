using System.Text.Json;

namespace Mq.Host.Tests.Running;

/// <summary>What an operator sees and types around a deploy or an outage, against the host as a process.</summary>
public sealed class DeployTests
{
    private const string Before =
        "mq.queues.q.consumers { validate.type = pull, charge { type = log, after = [validate] } }";
    private const string Renamed =
        "mq.queues.q.consumers { verify.type = log, charge { type = log, after = [verify] } }";

    [Fact]
    public async Task A_rename_without_formerly_is_foretold_warned_of_and_charges_nothing_unvalidated()
    {
        await using var host = await HostProcess.StartAsync(Before);
        var id = await host.PublishAsync("q", "bad order");
        await File.WriteAllTextAsync(host.PathOf("mq.conf"), Renamed);
        var preview = (await host.RunAsync("check", "--config", "mq.conf", "--data", "data")).Succeeded();
        Assert.Contains("Removing validate would end 1 message as dead", preview);

        await RestartAsync(host, Renamed);
        await host.Process.WaitForLineAsync("add formerly = [validate] to its successor");
        (await host.RunAsync("remove-consumer", "q", "validate")).Succeeded();

        Assert.Contains("was removed before it succeeded", (await host.RunAsync("dead", "q")).Succeeded());
        (await host.RunAsync("redrive", "q", id)).Failed(1, "failed at consumer 'validate', which has been removed");
        await RestartAsync(host, Renamed + "\nmq.queues.q.consumers.verify.formerly = [validate]");
        (await host.RunAsync("redrive", "q", id)).Succeeded();
        await host.Process.WaitForLineAsync($"q/charge {id}");
        Assert.Contains($"q/verify {id}", host.Process.Output);
    }

    [Fact]
    public async Task Skip_lets_the_dependents_of_a_removed_consumer_go_on()
    {
        await using var host = await HostProcess.StartAsync(Before);
        var id = await host.PublishAsync("q", "order");
        await RestartAsync(host, Renamed);

        (await host.RunAsync("remove-consumer", "q", "validate", "--skip")).Succeeded();

        await host.Process.WaitForLineAsync($"q/charge {id}");
    }

    [Fact]
    public async Task A_queue_that_has_messages_and_is_no_longer_declared_is_named_everywhere()
    {
        await using var host = await HostProcess.StartAsync(Before + "\nmq.queues.empty {}");
        await host.PublishAsync("q", "left behind");

        await RestartAsync(host, "mq.queues.other {}");

        const string Sentence =
            "Queue 'q' is not declared, but its store holds 1 unfinished message and 0 dead letters.";
        await host.Process.WaitForLineAsync(Sentence);
        Assert.Contains(Sentence, (await host.RunAsync("status")).Succeeded());
        Assert.Equal(
            """[{"name":"q","pending":1,"dead":0}]""",
            JsonElement.Parse((await host.RunAsync("status", "--json")).Succeeded()).GetProperty("stranded").ToString()
        );
        Assert.Matches("""mq_queue_stranded\{.*"q".*"pending".*\} 1""", await host.Http.GetStringAsync("/metrics"));
        (await host.RunAsync("send", "q", "more")).Failed(1, Sentence);
    }

    [Fact]
    public async Task A_worker_postpones_and_an_operator_sees_the_breaker_and_retries()
    {
        await using var host = await HostProcess.StartAsync("mq.queues.q {}");
        (await host.RunAsync("add-consumer", "q", "w", "--backoff", "1h", "--breaker-failures", "1")).Succeeded();
        var id = await host.PublishAsync("q", "m");

        (await host.RunAsync("postpone", "q", "w", await TakeAsync(host), "--retry-after", "1d")).Succeeded();
        Assert.Contains("waiting for: its postponement to end", (await host.RunAsync("show", "q", id)).Succeeded());
        Assert.Equal("Ended 1 backoff.", (await host.RunAsync("retry", "q", id)).Succeeded());
        (await host.RunAsync("nack", "q", "w", await TakeAsync(host))).Succeeded();

        await host.Process.WaitForLineAsync("The breaker of consumer 'w' has opened.");
        Assert.Contains("w has an open breaker", (await host.RunAsync("status")).Succeeded());
        Assert.Matches("""mq_consumer_breaker_open\{.*"w".*\} 1""", await host.Http.GetStringAsync("/metrics"));
        (await host.RunAsync("retry", "q")).Failed(2, "either");
        (await host.RunAsync("retry", "q", "--consumer", "w")).Succeeded();
        (await host.RunAsync("ack", "q", "w", await TakeAsync(host))).Succeeded();
        Assert.False(
            (await host.GetAsync("/v1/queues/q"))
                .GetProperty("consumers")
                .GetProperty("w")
                .GetProperty("breakerOpen")
                .GetBoolean()
        );
    }

    [Fact]
    public async Task A_lease_does_not_run_out_while_a_commit_hangs()
    {
        await using var host = await HostProcess.StartAsync("mq.queues.q.consumers.w { type = pull, lease = 3s }");
        await host.PublishAsync("q", "m");
        var items = $$"""{"items":[{"lease":"{{await TakeAsync(host)}}"}]}""";
        Task renewal;
        await using (
            var database = new Microsoft.Data.Sqlite.SqliteConnection(
                $"Data Source={host.PathOf("data/mq.db")};Pooling=false"
            )
        )
        {
            await database.OpenAsync();
            await using var locked = await database.BeginTransactionAsync();
            renewal = host.PostAsync("/v1/queues/q/consumers/w/renew", items);
            // The length of the outage is what is tested, so there is no signal to await.
            await Task.Delay(TimeSpan.FromSeconds(3.8));
        }
        await renewal;

        Assert.Equal(
            0,
            (await host.PostAsync("/v1/queues/q/consumers/w/ack", items)).GetProperty("stale").GetArrayLength()
        );
    }

    [Fact]
    public async Task A_lease_does_not_run_out_while_the_host_is_frozen()
    {
        await using var host = await HostProcess.StartAsync("mq.queues.q.consumers.w { type = pull, lease = 4s }");
        await host.PublishAsync("q", "m");
        var lease = await TakeAsync(host);

        await host.Process.SendAsync("STOP");
        // The length of the outage is what is tested, so there is no signal to await.
        await Task.Delay(TimeSpan.FromSeconds(4.5));
        await host.Process.SendAsync("CONT");

        var answer = await host.PostAsync("/v1/queues/q/consumers/w/ack", $$"""{"items":[{"lease":"{{lease}}"}]}""");
        Assert.Equal(0, answer.GetProperty("stale").GetArrayLength());
    }

    [Theory]
    [InlineData(21_000, true)]
    [InlineData(16_385, true)]
    [InlineData(16_384, false)]
    public async Task A_result_that_is_cut_is_marked_in_the_history_and_the_log(int bytes, bool truncated)
    {
        await using var host = await HostProcess.StartAsync(
            $$"""mq.queues.q.consumers.c { type = exec, command = [sh, -c, "printf '%0{{bytes}}d\\n\\n\\n\\n\\n\\n' 0"] }"""
        );

        var id = await host.PublishAsync("q", "m", "wait=processed");

        var success = (await host.GetAsync($"/v1/queues/q/messages/{id}")).GetProperty("history")[1];
        Assert.Equal(
            (Limits.ResultBytes, truncated),
            (success.GetProperty("result").GetString()!.Length, success.TryGetProperty("reason", out _))
        );
        if (truncated)
            await host.Process.WaitForLineAsync($"The result of consumer 'c' for message {id} is truncated.");
    }

    private static async Task RestartAsync(HostProcess host, string config)
    {
        await host.TerminateAsync();
        await File.WriteAllTextAsync(host.PathOf("mq.conf"), config);
        await host.StartAsync();
    }

    private static async Task<string> TakeAsync(HostProcess host) =>
        (await host.PostAsync("/v1/queues/q/consumers/w/take"))
            .GetProperty("deliveries")[0]
            .GetProperty("lease")
            .GetString()!;
}
