using System.Text;
using System.Text.Json;
using Mq.Host.Cli;

namespace Mq.Host.Tests.Cli.Files;

[Collection(nameof(SharedHost))]
public sealed class SendFileTests(SharedHost shared)
{
    private readonly HostProcess _host = shared.Host;

    [Fact]
    public async Task A_file_far_larger_than_the_capacity_arrives_whole_and_in_order()
    {
        var queue = shared.Queue("log");
        var lines = Enumerable.Range(1, 500).Select(i => $"línea {i}").ToArray();
        await File.WriteAllTextAsync(_host.PathOf(queue), string.Join("\r\n\r\n", lines), Encoding.Unicode);
        Assert.Equal("Sent 500 messages.", (await _host.RunAsync("send", queue, "--file", queue)).Succeeded());
        Assert.Equal(lines, await AcceptedAsync(queue));
    }

    [Fact]
    public async Task A_full_queue_gets_as_many_lines_as_fit_and_the_rest_can_follow()
    {
        var queue = shared.Queue("small");
        await File.WriteAllTextAsync(_host.PathOf(queue), "a\nb\n\nc\nd\ne\nf\ng\n");
        (await _host.RunAsync("send", queue, "--file", queue, "--timeout", "0s")).Failed(
            3,
            "Accepted: lines 1-6 (5 messages). No later line was accepted; go on with --from-line 7."
        );
        await _host.PostAsync($"/v1/queues/{queue}/purge", """{"all":true,"pending":true}""");
        var rest = JsonElement.Parse(
            (await _host.RunAsync("send", queue, "--file", queue, "--from-line", "7", "--json")).Succeeded()
        );
        Assert.Equal((2, 7, 8), (rest.Number("accepted"), rest.Number("firstLine"), rest.Number("lastLine")));
        Assert.Equal(["a", "b", "c", "d", "e", "f", "g"], await AcceptedAsync(queue));
    }

    [Fact]
    public async Task Sending_stops_at_a_line_that_is_not_text_and_a_repeat_with_dedupe_stores_each_line_once()
    {
        var queue = shared.Queue("pull");
        await File.WriteAllBytesAsync(_host.PathOf(queue), Encoding.Latin1.GetBytes("tea\ncafé\ntea\n"));
        var stopped = await _host.RunAsync("send", queue, "--file", queue, "--dedupe", "menu");
        stopped.Failed(1, "Line 2 is not valid utf-8");
        stopped.Failed(1, "Accepted: line 1 (1 message).");
        var again = await _host.RunAsync(
            "send",
            queue,
            "--file",
            queue,
            "--dedupe",
            "menu",
            "--encoding",
            "windows-1252"
        );
        Assert.Equal("Sent 3 messages, of which 1 had been sent before.", again.Succeeded());
        Assert.Equal(["tea", "café", "tea"], await AcceptedAsync(queue));
    }

    [Fact]
    public async Task An_atomic_send_with_an_overlong_line_stores_nothing()
    {
        var queue = shared.Queue("small");
        await File.WriteAllTextAsync(_host.PathOf(queue), $"a\n{new string('x', 101)}\n");
        (await _host.RunAsync("send", queue, "--file", queue, "--atomic")).Failed(
            1,
            "Line 2 is longer than the limit of 100 bytes. Accepted: no line."
        );
        Assert.Empty(await AcceptedAsync(queue));
    }

    [Fact]
    public async Task Lines_from_a_slow_pipe_go_out_as_they_come_and_an_interruption_names_those_in_doubt()
    {
        var queue = shared.Queue("handoff");
        using var send = _host.Begin("send", queue, "--file", "-", "--timeout", "forever");
        await send.Input.WriteAsync("first\nsecond\n");
        Assert.Equal("first", Assert.Single(await shared.TakeAsync(queue)).Text("body"));
        await _host.WaitForStatusAsync(queue, s => s.Number("waitingProducers") == 1);
        (await send.SignalAsync("TERM")).Failed(
            1,
            "Accepted: line 1 (1 message). May or may not have been accepted: line 2."
        );

        queue = shared.Queue("pull");
        using var slow = _host.Begin("send", queue, "--file", "-");
        await slow.Input.WriteAsync("early\nla");
        Assert.Equal("early", Assert.Single(await shared.TakeAsync(queue)).Text("body"));
        await slow.Input.WriteAsync("te");
        slow.Input.Close();
        Assert.Equal("Sent 2 messages.", (await slow.WaitForExitAsync()).Succeeded());
        Assert.Equal(["early", "late"], await AcceptedAsync(queue));
    }

    [Fact]
    public async Task Values_on_one_line_are_counted_for_resuming_and_for_dedupe()
    {
        var queue = shared.Queue("small");
        await File.WriteAllTextAsync(_host.PathOf(queue), "[1, 2, 3, 4, 5, 6, 7]");
        string[] send = ["send", queue, "--file", queue, "--format", "JSON", "--dedupe", "k", "--timeout", "0s"];
        (await _host.RunAsync(send)).Failed(
            3,
            "Accepted: values 1-5 (5 messages). No later value was accepted; go on with --from-value 6."
        );
        await _host.PostAsync($"/v1/queues/{queue}/purge", """{"all":true,"pending":true}""");
        var rest = JsonElement.Parse((await _host.RunAsync([.. send, "--from-value", "6", "--json"])).Succeeded());
        Assert.Equal((6, 7), (rest.Number("firstValue"), rest.Number("lastValue")));
        Assert.Equal(["1", "2", "3", "4", "5", "6", "7"], await AcceptedAsync(queue));
    }

    [Fact]
    public async Task Starting_within_a_quote_that_is_never_closed_fails_instead_of_sending_nothing()
    {
        var queue = shared.Queue("pull");
        await File.WriteAllTextAsync(_host.PathOf(queue), "id,note\n1,\"open\n2,b\n3,c\n");
        var sent = await _host.RunAsync("send", queue, "--file", queue, "--format", "csv", "--from-line", "3");
        sent.Failed(1, "The row in lines 2-4 opens a quote that is never closed.");
    }

    [Fact]
    public async Task A_csv_is_sent_by_rows_and_can_be_resumed_after_a_bad_one()
    {
        var queue = shared.Queue("pull");
        await File.WriteAllTextAsync(_host.PathOf(queue), "id,note\r\n1,\"a\r\nb\"\r\n2,x,y\r\n3,c\r\n");
        string[] send = ["send", queue, "--file", queue, "--format", "CSV"];
        (await _host.RunAsync(send)).Failed(1, "Accepted: lines 2-3 (1 message).");
        (await _host.RunAsync([.. send, "--from-line", "5"])).Succeeded();
        Assert.Equal(["""{"id":"1","note":"a\nb"}""", """{"id":"3","note":"c"}"""], await AcceptedAsync(queue));
    }

    [Fact]
    public async Task Json_that_is_sent_as_lines_gets_a_warning()
    {
        var queue = shared.Queue("pull");
        await File.WriteAllTextAsync(_host.PathOf(queue), "[\n{}\n]\n");
        var sent = await _host.RunAsync("send", queue, "--file", queue);
        Assert.Contains("use --format json", sent.Error);
        Assert.Equal(["[", "{}", "]"], await AcceptedAsync(queue));
    }

    [Theory]
    [InlineData(200L, 50, "[######------------------]  25%  7 sent")]
    [InlineData(200L, 900, "[########################] 100%  7 sent")]
    [InlineData(null, 50, "7 sent")]
    public void The_progress_bar_shows_the_share_of_the_file(long? total, long read, string line) =>
        Assert.Equal(line, ProgressBar.Render(total, (read, 7)));

    private async Task<IEnumerable<string?>> AcceptedAsync(string queue) =>
        Answers
            .JsonLines(await _host.Http.GetStringAsync($"/v1/queues/{queue}/audit"))
            .Where(e => e.Text("event") == "accepted")
            .Select(e => e.Text("body"));
}
