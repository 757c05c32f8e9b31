using System.Text.Json;
using System.Text.RegularExpressions;

namespace Mq.Host.Tests.Cli;

[Collection(nameof(SharedHost))]
public sealed class SearchCommandTests(SharedHost shared)
{
    private readonly HostProcess _host = shared.Host;

    [Fact]
    public async Task A_list_says_where_each_message_is_and_how_to_go_on()
    {
        var queue = shared.Queue("pull");
        var dead = await shared.DeadLetterAsync(queue, "order 1003\e[2J", "no");
        var waiting = await _host.PublishAsync(queue, "order 1004", "key=k");

        var first = await DoneAsync($"list {queue} --max 1");
        Assert.Matches(
            $@"^ID +ACCEPTED +STATE +AT +KEY +BODY\s+{waiting} +\S+Z +pending +work +k +order 1004\s",
            first
        );
        var next = Regex.Match(first, @"add --after (\S+)").Groups[1].Value;
        Assert.Matches(
            $@"BODY\s+{dead} .* dead +work +order 1003\\u001b\[2J$",
            await DoneAsync($"list {queue} --after {next}")
        );

        var json = JsonElement.Parse(await DoneAsync($"list {queue} --contains ORDER --since 1h --json"));
        Assert.Equal([waiting, dead], json.At("messages").EnumerateArray().Select(message => message.Text("id")));
        Assert.Equal("""{"messages":[]}""", await DoneAsync($"list {queue} --header a=b --json"));
        (await RunAsync($"list {queue} --consumer wrok")).Failed(1, "Did you mean 'work'?");
        (await RunAsync($"list {queue} --state done")).Failed(2, "state must be");
    }

    [Fact]
    public async Task An_action_on_all_that_match_needs_a_confirmation_of_their_count()
    {
        var queue = shared.Queue("pull");
        await shared.DeadLetterAsync(queue, "a", "card-1");
        await shared.DeadLetterAsync(queue, "b", "card-2");
        await shared.DeadLetterAsync(queue, "c", "stock");
        var kept = await _host.PublishAsync(queue, "kept");

        (await RunAsync($"redrive {queue} --error card-9")).Failed(
            2,
            $"Redrive 2 dead letters of queue '{queue}'? Add --yes"
        );
        Assert.Equal("Redrove 2 messages.", await DoneAsync($"redrive {queue} --error card-9 --yes"));
        Assert.Equal("Ended 0 backoffs.", await DoneAsync($"retry {queue} --contains a --yes"));
        Assert.Equal("Cancelled 1 message.", await DoneAsync($"cancel {queue} --contains b --yes"));
        Assert.Equal("""{"purged":1}""", await DoneAsync($"purge {queue} --consumer work --yes --json"));
        (await RunAsync($"cancel {queue} --state dead --yes")).Failed(2, "--state must be pending");
        (await RunAsync($"cancel {queue} {kept} --key k")).Failed(2, "ids or filters");
        (await RunAsync($"cancel {queue} --yes")).Failed(2, "ids, or filters");

        var left = await shared.TakeAsync(queue, "max=9");
        Assert.Equal(["a", "kept"], left.Select(delivery => delivery.Text("body")));
    }

    [Fact]
    public async Task All_that_match_are_cancelled_with_the_newest_first_so_that_none_starts_meanwhile()
    {
        var queue = shared.Queue("small");
        var first = await _host.PublishAsync(queue, "first", "key=k");
        var behind = await _host.PublishAsync(queue, "behind", "key=k");

        Assert.Equal("Cancelled 2 messages.", await DoneAsync($"cancel {queue} --key k --yes"));

        var audit = Answers.JsonLines(await _host.Http.GetStringAsync($"/v1/queues/{queue}/audit"));
        var cancelled = audit.Where(entry => entry.Text("event") == "cancelled").Select(entry => entry.Text("message"));
        Assert.Equal([behind, first], cancelled.Distinct());
    }

    [Theory]
    [InlineData("list")]
    [InlineData("purge")]
    public async Task A_time_with_no_zone_and_an_error_that_finds_nothing_each_get_a_warning(string command)
    {
        // No queue has messages of that time, so it needs none of its own.
        var run = await RunAsync($"{command} empty1 --since 2020-01-31 --until 2020-01-31T09:00 --error card");

        run.Succeeded();
        Assert.Contains("--since has no time zone, so it is read as UTC: 2020-01-31T00:00:00Z", run.Error);
        Assert.Contains("--until has no time zone, so it is read as UTC: 2020-01-31T09:00:00Z", run.Error);
        Assert.Contains("--error takes a whole error", run.Error);
    }

    private Task<Finished> RunAsync(string line) => _host.RunAsync(line.Split(' '));

    private async Task<string> DoneAsync(string line) => (await RunAsync(line)).Succeeded();
}
