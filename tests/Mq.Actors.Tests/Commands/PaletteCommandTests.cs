using Mq.Commands;

namespace Mq.Tests.Commands;

public sealed class PaletteCommandTests : IAsyncLifetime
{
    private MessageQueues _queues = null!;

    public async Task InitializeAsync() =>
        _queues = await MessageQueues.StartAsync(
            new MqOptions { Store = MqStore.Memory }.Queue("q", queue =>
                queue.Consumer(
                    "work",
                    d => d.SetResult(d.Message.Text == "bad" ? throw new DeliveryException("no") : "fine"),
                    c => c.Retry(attempts: 1)
                )
            )
        );

    public async Task DisposeAsync() => await _queues.DisposeAsync();

    [Fact]
    public async Task Send_passes_on_every_switch_and_show_finds_the_message()
    {
        var sent = (await DoneAsync("send -q q -m hello -k customer -d once -p 7 -w processed -t 20s")).Split('\n');
        Assert.Equal(["completed", "work: fine"], sent[1..]);
        Assert.Matches(
            @"key +customer\s+dedupe +once\s+priority +7\s+body +hello",
            await DoneAsync($"show -q q -i {sent[0]}")
        );
    }

    [Fact]
    public async Task A_paused_consumer_lets_a_wait_run_out_and_works_again_once_resumed()
    {
        await DoneAsync("pause -q q -c work");
        Assert.Contains("paused", await DoneAsync("status"));
        var (done, text) = await RunAsync("send -q q -m hello -w processed -t 50ms")
            .WaitAsync(TimeSpan.FromSeconds(20));
        Assert.False(done);
        Assert.Matches(@"^\S+\nThe message was accepted, but was not processed in time", text);
        await DoneAsync("resume -q q -c work");
        await DoneAsync("send -q q -m again -w processed");
        Assert.Contains("2 completed", await DoneAsync("status -q q"));
    }

    [Fact]
    public async Task Dead_letters_are_paged_and_redriven_by_id_or_all_at_once()
    {
        var ids = new List<string>();
        while (ids.Count < 3)
            ids.Add((await RunAsync("send -q q -m bad -w processed")).Text.Split('\n')[0]);
        var page = (await DoneAsync($"dead -q q -n 1 -a {ids[0]}")).Split('\n');
        Assert.Equal([ids[1]], page[1..^1].Select(row => row.Trim().Split(' ')[0]));
        await DoneAsync("pause -q q -c work");
        Assert.Equal("Redrove 2 messages.", await DoneAsync($"redrive -q q -i {ids[0]} -i {ids[2]}"));
        Assert.Equal("Redrove 1 message.", await DoneAsync("redrive -q q -i all"));
    }

    [Fact]
    public async Task A_signal_goes_to_a_message_by_its_id_or_its_key()
    {
        await _queues["q"].AddConsumersAsync(graph => graph.SignalConsumer("approve"));
        var first = await DoneAsync("send -q q -m a -k k -g acme -e 1h");
        var second = await DoneAsync("send -q q -m b -k k");

        Assert.Equal($"Rejected {second} at approve.", await DoneAsync($"signal -q q -c approve -i {second} -e no"));
        Assert.Equal($"Approved {first} at approve.", await DoneAsync("signal -q q -c approve -k k -r yes -b ann"));

        var shown = await DoneAsync($"show -q q -i {first}");
        Assert.Matches(@"expires +\S+\s+group +acme", shown);
        Assert.Contains("signal: approved by ann; result: yes", shown);
    }

    [Theory]
    [InlineData("send -q q", "Give the message with -m.")]
    [InlineData("redrive -q q", "Give the id with -i.")]
    [InlineData("send -q q -m a -m b", "Give -m only once.")]
    [InlineData("status -\e x", @"There is no switch '-\u001b'. Use: -q.")]
    [InlineData("send -q q -m a -p 10", "-p is '10', but must be a whole number from 0 to 9.")]
    [InlineData("send -q q -m a -w 1", "-w is '1', but must be accepted, received or processed.")]
    [InlineData("send -q q -m a -t 5", "-t is '5', but must be a duration such as 250ms, 5s, 10m, 2h or 30d.")]
    public async Task Bad_switches_get_one_line_and_publish_nothing(string line, string error)
    {
        Assert.Equal((false, error), await RunAsync(line));
        Assert.Equal(0, (await _queues["q"].GetStatusAsync()).Accepted);
    }

    [Theory]
    [InlineData("petabridge.cmd.host = \"127.0.0.1\"", null)]
    [InlineData("petabridge.cmd.host = \"::1\"", null)]
    [InlineData("petabridge.cmd.host = \"0.0.0.0\"", MqError.Invalid)]
    [InlineData("petabridge.cmd.port = 9110", MqError.Invalid)]
    public void Only_a_configured_loopback_address_is_allowed(string hocon, MqError? refusal) =>
        Assert.Equal(refusal, ((MqException?)Record.Exception(() => PaletteCommands.RequireLoopback(hocon)))?.Error);

    private Task<(bool Done, string Text)> RunAsync(string line)
    {
        var words = line.Split(' ');
        return PaletteCommands
            .All.Single(c => c.Name == words[0])
            .RunAsync(new QueueCommands(_queues), words[1..].Chunk(2).Select(pair => (pair[0], pair[1])));
    }

    private async Task<string> DoneAsync(string line)
    {
        var (done, text) = await RunAsync(line);
        Assert.True(done, text);
        return text;
    }
}
