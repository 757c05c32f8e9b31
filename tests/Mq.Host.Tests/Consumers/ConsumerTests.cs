using System.Diagnostics;
using Mq.Host.Consumers;
using Mq.Host.Consumers.Exec;

namespace Mq.Host.Tests.Consumers;

public sealed class ConsumerTests : IDisposable
{
    private readonly TempFolder _folder = new();

    [Fact]
    public async Task Exec_gets_the_body_its_folder_its_arguments_and_its_dependencies_results()
    {
        _folder.Write("beside", "here");
        await using var host = await StartAsync(
            """"
            first-step { type = exec, command = [cat] }
            second { type = exec, after = [first-step], command = [sh, -c,
              """echo "$MQ_MESSAGE_ID|$MQ_CONSUMER|$MQ_ATTEMPT|$MQ_REDELIVERED|$MQ_RESULT_FIRST_STEP|$(cat beside)|$0" """, "$HOME; *"] }
            """"
        );
        var report = await host.ProcessAsync(new Message("$(echo no) é\n"));
        Assert.Equal($"{report.Id}|second|1|false|$(echo no) é|here|$HOME; *", Of(report, "second").Result);
    }

    [Fact]
    public async Task Exec_gets_a_schedules_name_and_occurrence()
    {
        await using var host = await StartAsync(
            """run { type = exec, command = [sh, -c, "echo $MQ_SCHEDULE $MQ_SCHEDULED_FOR"] }"""
        );
        var headers = new Dictionary<string, string> { ["schedule"] = "s", ["scheduled-for"] = "2030-01-01T01:00:00Z" };
        var report = await host.ProcessAsync(new Message("x") { Headers = headers });
        Assert.Equal("s 2030-01-01T01:00:00Z", Of(report, "run").Result);
    }

    [Fact]
    public async Task Exec_does_not_pass_on_the_hosts_token()
    {
        var environment = new Dictionary<string, string?>
        {
            ["MQ_TOKEN"] = "x",
            ["MQ_RESULT_STALE"] = "x",
            ["OTHER"] = "x",
        };
        await using var host = await StartAsync("");
        await host.Queue.AddConsumersAsync(graph =>
            graph.Consumer("b", delivery => ExecConsumer.SetEnvironment(delivery, environment))
        );
        await host.ProcessAsync(new Message("x"));
        Assert.Equal(
            ["MQ_ATTEMPT", "MQ_CONSUMER", "MQ_MESSAGE_ID", "MQ_REDELIVERED", "OTHER"],
            environment.Keys.Order(StringComparer.Ordinal)
        );
    }

    [Fact]
    public async Task Exec_retries_every_exit_code_but_65_and_keeps_stderr()
    {
        await using var host = await StartAsync(
            """
            retried { type = exec, command = [sh, -c, "echo no luck >&2; exit 3"], retry { attempts = 2, backoff = 1ms } }
            refused { type = exec, command = [sh, -c, "exit 65"] }
            missing { type = exec, command = ["./absent"], retry.attempts = 1 }
            """
        );
        var report = await host.ProcessAsync(new Message("x"));
        Assert.Equal((2, "sh exited with 3: no luck"), (Of(report, "retried").Attempts, Of(report, "retried").Error));
        Assert.Equal((1, DeliveryState.Failed), (Of(report, "refused").Attempts, Of(report, "refused").State));
        Assert.Contains("absent: it does not exist", Of(report, "missing").Error);
    }

    [Fact]
    public async Task Exec_cuts_a_long_result_between_characters_and_need_not_read_its_input()
    {
        await using var host = await StartAsync(
            "echo { type = exec, command = [cat] }, deaf { type = exec, command = [\"true\"] }"
        );
        var report = await host.ProcessAsync(new Message(new string('€', 300_000)));
        Assert.Equal(MessageState.Completed, report.State);
        Assert.Equal(new string('€', Limits.ResultBytes / 3), Of(report, "echo").Result);
    }

    [Fact]
    public async Task A_timeout_ends_the_whole_process_tree()
    {
        await using var host = await StartAsync(
            """
            slow { type = exec, command = [sh, -c, "sleep 600 & echo $! > pid; wait"], timeout = 2s, retry.attempts = 1 }
            """
        );
        Assert.Equal(MessageState.Dead, (await host.ProcessAsync(new Message("x"))).State);
        var pid = File.ReadAllText(_folder["pid"]).Trim();
        await host.UntilAsync(() =>
        {
            using var ps = Process.Start("sh", ["-c", $"grep -qs sleep /proc/{pid}/cmdline"]);
            ps.WaitForExit();
            return ps.ExitCode != 0;
        });
    }

    [Fact]
    public async Task Consumers_that_share_a_file_write_whole_lines_after_a_torn_one()
    {
        _folder.Write("out", "torn");
        await using (var host = await StartAsync("a { type = file, path = out }, b { type = file, path = out }"))
            await Task.WhenAll(Enumerable.Range(0, 200).Select(i => host.ProcessAsync(new Message($"line {i}"))));
        string[] expected = ["torn", .. Enumerable.Range(0, 400).Select(i => $"line {i / 2}")];
        Assert.Equal(expected.Order(), File.ReadLines(_folder["out"]).Order());
    }

    [Fact]
    public async Task Each_filter_key_decides_who_gets_a_message()
    {
        await using var host = await StartAsync(
            """
            starts { type = file, path = out, filter.starts-with = "{" }
            contains { type = file, path = out, filter { contains = TOTAL, ignore-case = on } }
            regex { type = file, path = out, filter.regex = "[0-9]{2}" }
            headers { type = file, path = out, filter.headers { region = eu } }
            json { type = file, path = out, filter.json = "@.total > 5" }
            """
        );
        var all = await host.ProcessAsync(
            new Message("""{"total":10}""") { Headers = new Dictionary<string, string> { ["region"] = "eu" } }
        );
        Assert.Equal(5, all.Deliveries.Count(d => d.State == DeliveryState.Succeeded));
        Assert.Equal(
            5,
            (await host.ProcessAsync(new Message("other"))).Deliveries.Count(d => d.State == DeliveryState.Skipped)
        );
    }

    [Fact]
    public async Task The_log_consumer_prints_one_inert_line()
    {
        var output = new StringWriter();
        await using var host = await StartAsync("");
        await host.Queue.AddConsumersAsync(graph => graph.Consumer("c", new LogConsumer("q", output).Handle));
        var report = await host.ProcessAsync(new Message("a\n\u001b[2J"));
        Assert.EndsWith($@" q/c {report.Id} a\n\u001b[2J{Environment.NewLine}", output.ToString());
    }

    public void Dispose() => _folder.Dispose();

    private static DeliveryReport Of(MessageReport report, string consumer) =>
        report.Deliveries.Single(d => d.Consumer == consumer);

    private Task<InProcessHost> StartAsync(string consumers) =>
        InProcessHost.StartAsync(_folder, $"mq.store.type = memory\nmq.queues.q.consumers {{\n{consumers}\n}}");
}
