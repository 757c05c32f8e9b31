using System.Diagnostics;
using System.Net;
using System.Net.Sockets;
using System.Text.Json;

namespace Mq.Host.Tests.Cli;

[Collection(nameof(SharedHost))]
public sealed class ClientCommandTests(SharedHost shared)
{
    private readonly HostProcess _host = shared.Host;

    [Fact]
    public async Task A_script_sends_takes_and_acknowledges_and_text_stays_text()
    {
        var queue = shared.Queue("pull");
        var id = (
            await _host.RunAsync(
                "send",
                queue,
                "@bob \e[2J\nhé",
                "--key",
                "a&b=c",
                "--priority",
                "3",
                "--header",
                "city=Zürich"
            )
        ).Succeeded();
        var taken = (await _host.RunAsync("take", queue, "work")).Succeeded().Split('\t');
        Assert.Equal([id, @"@bob \u001b[2J\nhé"], taken[1..]);
        (await _host.RunAsync("ack", queue, "work", taken[0], "--result", "done")).Succeeded();
        (await _host.RunAsync("renew", queue, "work", taken[0])).Failed(1, "expired or ended");

        var shown = (await _host.RunAsync("show", queue, id)).Succeeded();
        Assert.StartsWith($"{id}: completed", shown);
        Assert.All(["a&b=c", "city=Zürich", @"\u001b[2J", "result: done"], text => Assert.Contains(text, shown));
        Assert.Equal(
            1,
            JsonElement
                .Parse((await _host.RunAsync("status", queue, "--json")).Succeeded())
                .Number("consumers.work.succeeded")
        );
    }

    [Fact]
    public async Task An_operator_lists_redrives_cancels_and_purges()
    {
        var queue = shared.Queue("pull");
        var id = await _host.PublishAsync(queue, "order");
        (
            await _host.RunAsync(
                "nack",
                queue,
                "work",
                (await shared.TakeAsync(queue))[0].Text("lease")!,
                "--error",
                "no stock"
            )
        ).Succeeded();
        await shared.DeadLetterAsync(queue, "other", "no card");
        Assert.Matches($"{id} +order +work +1 +no stock", (await _host.RunAsync("dead", queue)).Succeeded());
        Assert.Equal("Redrove 1 message.", (await _host.RunAsync("redrive", queue, id)).Succeeded());
        Assert.Equal($"{id}\torder", (await _host.RunAsync("peek", queue, "work")).Succeeded());
        (await _host.RunAsync("cancel", queue, id)).Succeeded();
        Assert.Equal("Purged 1 message.", (await _host.RunAsync("purge", queue, "--all")).Succeeded());
        var status = await _host.GetAsync($"/v1/queues/{queue}");
        Assert.Equal((0, 0, 1), (status.Number("depth"), status.Number("dead"), status.Number("cancelled")));
    }

    [Fact]
    public async Task An_operator_adds_and_pauses_a_consumer_and_follows_the_audit_log()
    {
        var queue = shared.Queue("pull");
        using var follower = _host.Begin("audit", queue, "--follow", "--format", "csv");
        (
            await _host.RunAsync(
                "add-consumer",
                queue,
                "alert",
                "--after",
                "work",
                "--run-on",
                "failure",
                "--where",
                "@.total > 0"
            )
        ).Succeeded();
        await follower.WaitForLineAsync(",registered,alert,");
        (await _host.RunAsync("pause", queue, "alert")).Succeeded();
        await follower.WaitForLineAsync(",paused,alert,");
        Assert.Matches("alert +work .* paused, runs on failure", (await _host.RunAsync("status")).Succeeded());
    }

    [Theory]
    [InlineData(2, "empty", "send", "small15", "")]
    [InlineData(1, "no queue 'nope'", "send", "nope", "x")]
    [InlineData(2, "no option --prority. Did you mean --priority?", "send", "small15", "--prority")]
    [InlineData(1, "no queue 'nope'", "send", "nope", "/h")]
    [InlineData(2, "no option -f", "send", "small15", "-f")]
    [InlineData(2, "either", "send", "small15")]
    [InlineData(2, "--header", "send", "small15", "x", "--header", "a=b\r\nMq-Header-c: d")]
    [InlineData(2, "no such file", "send", "small15", "--file", "missing.txt")]
    [InlineData(3, "handoff3", "send", "handoff3", "x", "--timeout", "0s")]
    [InlineData(3, "No delivery", "take", "small15", "work", "--timeout", "0s")]
    [InlineData(2, "'..' is not", "cancel", "small15", "..")]
    [InlineData(2, "--all", "purge", "small15")]
    [InlineData(1, "dead letter", "purge", "small15", "0-1-1")]
    [InlineData(1, "1 id named no dead letter", "redrive", "small15", "0-1-1", "0-1-1")]
    [InlineData(2, "no command 'sned'. Did you mean 'send'?", "sned", "small15", "x", "--url", "U")]
    [InlineData(2, "The command comes first", "--url", "U", "status")]
    [InlineData(2, "--config", "check")]
    public async Task A_refusal_is_one_line_and_an_exit_code(int exitCode, string cause, params string[] arguments) =>
        (await _host.RunAsync(arguments)).Failed(exitCode, cause);

    [Fact]
    public async Task An_option_that_is_taken_as_a_value_gets_a_warning_unless_it_follows_an_equals_sign()
    {
        var queue = shared.Queue("pull");
        var forgotten = await _host.RunAsync("send", queue, "x", "--key", "--json");
        forgotten.Succeeded();
        Assert.Contains("--json is taken as the value of --key", forgotten.Error);
        Assert.Equal("", (await _host.RunAsync("send", queue, "x", "--key=--json")).Error);
    }

    [Fact]
    public async Task An_oversized_message_names_the_limit() =>
        (await _host.RunAsync("send", "small15", new string('x', 101))).Failed(1, "100 bytes");

    [Fact]
    public async Task With_no_host_running_a_command_says_how_to_start_one()
    {
        // Bound, so that nobody else has the port, but not listening.
        using var silent = new Socket(AddressFamily.InterNetwork, SocketType.Stream, ProtocolType.Tcp);
        silent.Bind(new IPEndPoint(IPAddress.Loopback, 0));
        (await _host.RunAsync("status", "--url", $"http://{silent.LocalEndPoint}")).Failed(1, "mq run");
    }

    [Fact]
    public async Task Send_loads_neither_akka_nor_the_web_server_and_fails_when_its_message_ends_dead()
    {
        var queue = shared.Queue("pull");
        using var send = _host.Begin("send", queue, "x", "--wait", "processed");
        var taken = Assert.Single(await shared.TakeAsync(queue));
        using var process = Process.GetProcessById(send.Id);
        var loaded = OperatingSystem.IsLinux()
            ? await File.ReadAllTextAsync($"/proc/{send.Id}/maps")
            : string.Join(' ', process.Modules.Cast<ProcessModule>().Select(module => module.FileName));
        Assert.Contains("coreclr", loaded);
        Assert.DoesNotMatch(@"Akka[\w.]*\.dll|Microsoft\.AspNetCore[\w.]*\.dll", loaded);
        await shared.SettleAsync(queue, "nack", taken, "no");
        (await send.WaitForExitAsync()).Failed(1, $"ended dead. See: mq show {queue} {taken.Text("id")}");
    }
}
