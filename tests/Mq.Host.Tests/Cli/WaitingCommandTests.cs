using static Mq.Host.Tests.Answers;

namespace Mq.Host.Tests.Cli;

[Collection(nameof(SharedHost))]
public sealed class WaitingCommandTests(SharedHost shared)
{
    private const string Later = "2130-01-31T10:00:00+01:00";

    private readonly HostProcess _host = shared.Host;

    [Fact]
    public async Task An_operator_adds_an_approval_sees_what_waits_and_decides()
    {
        var queue = shared.Queue("pull");
        await DoneAsync($"add-consumer {queue} approve --type signal --timeout 2d");
        await DoneAsync($"add-consumer {queue} work --after approve --delay 1h --group-concurrency 2");
        var id = await DoneAsync($"send {queue} order --key k --group acme --expires 3d");
        var rejected = await _host.PublishAsync(queue, "order", "key=k");

        Assert.Equal($"Approved {id} at approve.", await DoneAsync($"signal {queue} approve --key k --by al\e[2J"));
        var status = await DoneAsync($"status {queue}");
        Assert.Matches("approve .* 1 awaiting a signal", status);
        Assert.Matches("work .* 1 delayed", status);
        Assert.DoesNotContain("bottleneck", status);
        var shown = await DoneAsync($"show {queue} {id}");
        Assert.Matches(@"expires +\d{4}-\S+\s+group +acme", shown);
        Assert.Contains(@"signal: approved by al\u001b[2J", shown);
        Assert.Contains("waiting for: its consumer's delay; due: ", shown);
        Assert.Matches("delayed +work +until: ", shown);

        Assert.Equal(
            $"Rejected {rejected} at approve.",
            await DoneAsync($"signal {queue} approve {rejected} --error no")
        );
        (await RunAsync($"signal {queue} approve {rejected}")).Failed(1, "has had another signal");
        (await RunAsync($"signal {queue} approve")).Failed(2, "either the message's id or its key");
    }

    [Fact]
    public async Task The_audit_log_has_times_groups_and_who_signalled_and_CSV_keeps_its_columns()
    {
        var queue = shared.Queue("pull");
        await shared.SendAsync("PUT", $"/v1/queues/{queue}/consumers/approve", """{"type":"signal","timeout":"1h"}""");
        var id = await _host.PublishAsync(queue, "order", "group=acme&expires=2h&at=2001-01-01T00:00:00Z");
        await _host.PostAsync($"/v1/queues/{queue}/consumers/approve/signal?id={id}", """{"by":"alice"}""");

        var entries = JsonLines(await DoneAsync($"audit {queue}")).ToLookup(entry => entry.Text("event"));
        var csv = await DoneAsync($"audit {queue} --format csv");

        var accepted = entries["accepted"].Single();
        Assert.Equal(("acme", "2h"), (accepted.Text("group"), accepted.Text("expires")));
        Assert.True(entries["awaiting-signal"].Single().At("until").GetDateTime() > DateTime.UtcNow);
        Assert.Equal("alice", entries["signalled"].Single().Text("by"));
        Assert.Matches(
            "^time,message,event,consumer,attempt,started,error,body,bodyBase64,result,reason,retryAt\\s",
            csv
        );
        Assert.Contains(",order,,,at 2001-01-01T00:00:00.000000Z; expires 2h; group acme,", csv);
        Assert.Contains(",signalled,approve,,,,,,,by alice,", csv);
    }

    [Fact]
    public async Task Each_record_of_a_file_gets_the_time_the_expiry_and_the_group()
    {
        var queue = shared.Queue("pull");
        await File.WriteAllTextAsync(_host.PathOf("timed.txt"), "a\nb\n");

        await DoneAsync($"send {queue} --file timed.txt --at {Later} --expires 2131-01-01T00:00:00Z --group acme");

        var log = JsonLines(await _host.Http.GetStringAsync($"/v1/queues/{queue}/audit?full=true"));
        var stored = log.Where(entry => entry.Text("event") == "accepted").Select(entry => entry.At("content"));
        Assert.Equal(
            ["a 2130-01-31T09:00:00Z 2131-01-01T00:00:00Z acme", "b 2130-01-31T09:00:00Z 2131-01-01T00:00:00Z acme"],
            stored.Select(one => $"{one.Text("body")} {one.Text("at")} {one.Text("expires")} {one.Text("group")}")
        );
        (await RunAsync($"send {queue} m --at 2130-01-31T10:00")).Failed(2, "has no offset");
    }

    [Fact]
    public async Task A_file_fills_its_group_and_the_refusal_escapes_the_name_and_says_where_to_go_on()
    {
        var queue = shared.Queue("grouped");
        await File.WriteAllLinesAsync(_host.PathOf("tenant.txt"), Enumerable.Repeat("order", 20));

        var sent = await RunAsync($"send {queue} --file tenant.txt --group a\e[2J --timeout 0s");

        sent.Failed(3, $@"Group 'a\u001b[2J' of queue '{queue}' is full (5 of 5");
        sent.Failed(3, "go on with --from-line 6");
    }

    private Task<Finished> RunAsync(string line) => _host.RunAsync(line.Split(' '));

    private async Task<string> DoneAsync(string line) => (await RunAsync(line)).Succeeded();
}
