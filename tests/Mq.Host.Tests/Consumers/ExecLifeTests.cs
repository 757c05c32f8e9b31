using System.Text.Json;

namespace Mq.Host.Tests.Consumers;

/// <summary>What a command is given at its start, and how it and its children end.</summary>
public sealed class ExecLifeTests
{
    // It also ends when the test's folder is deleted, so that a failed test leaves nothing running.
    private const string Linger = """
        echo $$ > "$1.new" && mv "$1.new" "$1"
        while [ -e mq.conf ] && [ ! -e go ]; do sleep 0.05; done
        """;

    private const string CleansUp = """
        trap 'sleep 0.1; touch cleaned; exit 0' TERM
        sh linger.sh child
        """;

    [ToolFact("setsid")]
    public async Task A_reader_that_outlives_the_host_still_gets_the_whole_body()
    {
        await using var host = await StartAsync("setsid -w sh -c 'sh linger.sh reader; wc -c > new; mv new count'");
        await host.PublishAsync("q", new string('x', 500_000));
        await ReadAsync(host, "reader");

        await host.KillAsync();
        File.WriteAllText(host.PathOf("go"), "");

        Assert.Equal("500000", await ReadAsync(host, "count"));
    }

    [ToolFact("setsid")]
    public async Task Stdin_is_a_pipe_up_to_the_default_size_limit_and_a_larger_body_is_whole_too()
    {
        await using var host = await HostProcess.StartAsync(
            """
            mq.queues.q {
              max-message-size = 4MiB
              consumers.c { type = exec, command = [sh, -c, "test -p /dev/stdin && printf 'pipe '; wc -c < /dev/stdin"] }
            }
            """
        );

        foreach (var bytes in new[] { 1, 65_537, 1 << 20, 4 << 20 })
        {
            var answer = await host.PostAsync("/v1/queues/q/messages?wait=processed", new string('x', bytes));
            Assert.EndsWith(
                bytes <= 1 << 20 ? $"pipe {bytes}" : $"{bytes}",
                answer.GetProperty("results").GetProperty("c").GetString()
            );
        }
    }

    [ToolFact("setsid")]
    public async Task A_command_and_its_children_die_with_the_host()
    {
        await using var host = await StartAsync(
            """
            trap '' TERM HUP IO
            env -i sh linger.sh child &
            exec sh linger.sh command
            """
        );
        await host.PublishAsync("q", "x");
        string[] pids = [await ReadAsync(host, "command"), await ReadAsync(host, "child")];

        await host.KillAsync();

        await Patiently.UntilAsync("the command and its child have ended", () => !pids.Any(IsRunning));
    }

    [ToolFact("flock")]
    public async Task A_repeat_does_not_run_beside_children_that_left_the_process_group()
    {
        await using var host = await StartAsync(
            """
            exec 9> lock
            flock -n 9 || { echo beside; exit; }
            [ -e grouped ] && { echo alone; exit; }
            timeout 600 env -i sh linger.sh grouped &
            setsid sh linger.sh detached &
            wait
            """
        );
        var id = await host.PublishAsync("q", "x");
        await ReadAsync(host, "grouped");
        await ReadAsync(host, "detached");

        await host.KillAsync();
        await host.StartAsync();

        Assert.Equal("alone", await ResultAsync(host, id));
        Assert.Empty(Directory.GetFiles(host.PathOf("data/exec")));
    }

    [ToolFact("setsid")]
    public async Task A_daemon_that_a_successful_command_left_survives_a_kill_and_a_restart()
    {
        await using var host = await StartAsync("[ -e daemon ] || sh linger.sh daemon > /dev/null 2>&1 &");
        await host.PublishAsync("q", "x", "wait=processed");
        var daemon = await ReadAsync(host, "daemon");

        await host.KillAsync();
        await host.StartAsync();
        await host.PublishAsync("q", "x", "wait=processed");

        Assert.True(IsRunning(daemon));
    }

    [ToolFact("setsid")]
    public async Task A_host_leaves_alone_the_commands_of_another_that_is_running()
    {
        await using var first = await StartAsync("exec sh linger.sh command");
        await first.PublishAsync("q", "x");
        var command = await ReadAsync(first, "command");

        // The nodes of a cluster may share a data folder.
        await using var second = Prepare("true");
        Directory.CreateDirectory(second.PathOf("data"));
        Directory.CreateSymbolicLink(second.PathOf("data/exec"), first.PathOf("data/exec"));
        await second.StartAsync();
        await second.PublishAsync("q", "x", "wait=processed");

        Assert.True(IsRunning(command));
    }

    [ToolFact("sh")]
    public async Task A_timeout_lets_a_trap_run_and_still_fails_the_attempt()
    {
        await using var host = await StartAsync(CleansUp, "timeout = 2s, retry.attempts = 1");

        var delivery = await DeliveryAsync(host, await host.PublishAsync("q", "x"));

        Assert.True(File.Exists(host.PathOf("cleaned")));
        Assert.Equal("The attempt timed out after 2 s.", delivery.GetProperty("error").GetString());
    }

    [ToolFact("sh")]
    public async Task A_cancel_lets_a_trap_run()
    {
        await using var host = await StartAsync(CleansUp);
        var id = await host.PublishAsync("q", "x");
        await ReadAsync(host, "child");

        (await host.RunAsync("cancel", "q", id)).Succeeded();

        await ReadAsync(host, "cleaned");
    }

    [ToolFact("sh")]
    public async Task A_stop_that_runs_out_of_time_lets_a_trap_run()
    {
        await using var host = Prepare(CleansUp);
        File.AppendAllText(host.PathOf("mq.conf"), "\nmq.shutdown-timeout = 100ms");
        await host.StartAsync();
        await host.PublishAsync("q", "x");
        await ReadAsync(host, "child");

        (await host.TerminateAsync()).Succeeded();

        Assert.True(File.Exists(host.PathOf("cleaned")));
    }

    [ToolFact("setsid")]
    public async Task A_timeout_kills_what_ignores_SIGTERM_wherever_it_has_moved()
    {
        await using var host = await StartAsync(
            """
            deaf='trap "" TERM; . ./linger.sh'
            sh -c "$deaf" sh child &
            (env -i timeout 600 sh -c "$deaf" sh orphan &)
            env -i setsid sh -c "$deaf" sh detached &
            wait
            """,
            "timeout = 2s, retry.attempts = 1"
        );

        await DeliveryAsync(host, await host.PublishAsync("q", "x"));

        foreach (var name in new[] { "child", "orphan", "detached" })
            Assert.False(IsRunning(await ReadAsync(host, name)), name);
    }

    [ToolFact("sh")]
    public async Task A_pipeline_ends_when_its_reader_does()
    {
        await using var host = await StartAsync(
            "while [ -e mq.conf ]; do echo x; done | head -1",
            "timeout = 10s, retry.attempts = 1"
        );

        Assert.Equal("x", await ResultAsync(host, await host.PublishAsync("q", "x")));
    }

    [ToolFact("mkfifo")]
    public async Task A_host_that_has_run_a_command_survives_writing_to_a_closed_pipe()
    {
        await using var host = Prepare("true");
        File.AppendAllText(host.PathOf("mq.conf"), "\nmq.queues.q.consumers.print { type = log, after = [run] }");
        host.Wrapper = ["sh", "-c", "mkfifo out; grep -m1 ready < out & exec \"$@\" > out", "sh"];
        await host.StartAsync();

        await host.PublishAsync("q", "x", "wait=processed");

        (await host.TerminateAsync()).Succeeded();
    }

    [ToolFact("sh")]
    public async Task Commands_that_start_together_each_find_their_own_body_at_dev_stdin()
    {
        await using var host = await StartAsync("cat /dev/stdin", "concurrency = 8");
        var bodies = Enumerable.Range(0, 100).Select(number => $"body {number}").ToArray();

        var ids = await Task.WhenAll(bodies.Select(body => host.PublishAsync("q", body)));

        Assert.Equal(bodies, await Task.WhenAll(ids.Select(id => ResultAsync(host, id))));
    }

    [ToolFact("sh")]
    public async Task A_host_that_was_started_without_stdin_still_passes_the_body()
    {
        await using var host = Prepare("cat");
        host.Wrapper = ["sh", "-c", "exec \"$@\" <&-", "sh"];
        await host.StartAsync();

        Assert.Equal("body", await ResultAsync(host, await host.PublishAsync("q", "body")));
    }

    [ToolFact("sh")]
    public async Task A_command_runs_even_if_its_record_cannot_be_written()
    {
        await using var host = Prepare("cat");
        Directory.CreateDirectory(host.PathOf("data"));
        File.WriteAllText(host.PathOf("data/exec"), "a file, where the folder should be");
        await host.StartAsync();

        Assert.Equal("body", await ResultAsync(host, await host.PublishAsync("q", "body")));
    }

    private static HostProcess Prepare(string script, string keys = "")
    {
        var host = new HostProcess(
            $$"""
            mq.queues.q.consumers.run {
              type = exec, command = [sh, "run.sh"]
              {{keys}}
            }
            """
        );
        File.WriteAllText(host.PathOf("run.sh"), script);
        File.WriteAllText(host.PathOf("linger.sh"), Linger);
        return host;
    }

    private static async Task<HostProcess> StartAsync(string script, string keys = "")
    {
        var host = Prepare(script, keys);
        await host.StartAsync();
        return host;
    }

    /// <summary>Awaits a file that a command writes.</summary>
    private static async Task<string> ReadAsync(HostProcess host, string name)
    {
        await Patiently.UntilAsync($"the file {name} exists", () => File.Exists(host.PathOf(name)));
        return File.ReadAllText(host.PathOf(name)).Trim();
    }

    /// <summary>Awaits the end of every message, and returns the one delivery of this one.</summary>
    private static async Task<JsonElement> DeliveryAsync(HostProcess host, string id)
    {
        await host.WaitForStatusAsync("q", status => status.GetProperty("depth").GetInt32() == 0);
        var message = await host.GetAsync($"/v1/queues/q/messages/{id}");
        return message.GetProperty("deliveries").GetProperty("run");
    }

    private static async Task<string> ResultAsync(HostProcess host, string id)
    {
        var delivery = await DeliveryAsync(host, id);
        Assert.True(delivery.TryGetProperty("result", out var result), delivery.ToString());
        return result.ToString();
    }

    private static bool IsRunning(string pid)
    {
        try
        {
            return !File.ReadAllText($"/proc/{pid}/status").Contains("(zombie)", StringComparison.Ordinal);
        }
        catch (IOException)
        {
            return false;
        }
    }
}
