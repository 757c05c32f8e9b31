using System.Net;
using System.Text.Json;
using Mq.Host.Tests.AspNetCore.OpenApi;
using Mq.Testing;
using Xunit.Abstractions;

namespace Mq.Host.Tests.Cluster;

/// <summary>One test in steps, because starting a cluster takes longer than all of them.</summary>
[Collection(nameof(Alone))]
public sealed class AnyNodeTests(PostgresServer postgres, ITestOutputHelper output) : IAsyncLifetime
{
    private const string Jobs = "/v1/queues/jobs";
    private const string Work = $"{Jobs}/consumers/work";

    private readonly string _source = Path.GetTempFileName();
    private Nodes _nodes = null!;

    public async Task InitializeAsync() =>
        _nodes = new Nodes(
            PostgresServer.Missing ?? await postgres.NewDatabaseAsync(),
            $$"""
            mq.queues {
              jobs { partitions = 3, consumers.work { type = pull, lease = 1h } }
              approvals { consumers { approve.type = signal, work { type = pull, after = [approve], delay = 10ms } } }
              timed { partitions = 2, consumers.approve.type = signal }
              changing { partitions = 3 }
              large { max-message-size = 64MiB, consumers.work { type = pull, lease = 1h } }
              lines { partitions = 2, source.file = {{JsonSerializer.Serialize(
                _source
            )}}, consumers.out { type = file, path = "out.txt" } }
            }
            """
        );

    public async Task DisposeAsync()
    {
        output.WriteLine(_nodes.Logs());
        await _nodes.DisposeAsync();
        File.Delete(_source);
    }

    [PostgresFact]
    public async Task Any_of_three_nodes_takes_any_request_and_partitions_wake_by_themselves()
    {
        Func<Task>[] steps =
        [
            StartAsync,
            FitTheOpenApiDocumentAsync,
            PublishAndWorkAsync,
            WaitAsync,
            OperateAsync,
            RenamePostponeAndRetryAsync,
            SignalAsync,
            ExpireAsync,
            SearchAsync,
            CarryTheLargestMessageAsync,
            ReadTheSourceAsync,
            RestartAsync,
        ];
        foreach (var step in steps)
        {
            output.WriteLine($"{DateTime.UtcNow:T} {step.Method.Name}");
            await step();
        }
    }

    private static async Task<JsonElement[]> TakeAsync(HostProcess node, string query, string consumer = Work) =>
        [.. (await node.PostAsync($"{consumer}/take?{query}")).GetProperty("deliveries").EnumerateArray()];

    private static async Task SettleAsync(HostProcess node, string verb, JsonElement[] taken, string consumer = Work)
    {
        var items = taken.Select(one => new
        {
            lease = Text(one, "lease"),
            result = "done",
            permanent = true,
        });
        Assert.Empty(
            (await node.PostAsync($"{consumer}/{verb}", JsonSerializer.Serialize(new { items })))
                .GetProperty("stale")
                .EnumerateArray()
        );
    }

    private static string Text(JsonElement json, string field) => json.GetProperty(field).GetString()!;

    private static JsonElement WorkOf(JsonElement status) => status.GetProperty("consumers").GetProperty("work");

    private Task<JsonElement> WorkersAsync(int waiting) =>
        _nodes[2]
            .WaitForStatusAsync("jobs", status => WorkOf(status).GetProperty("waitingWorkers").GetInt32() == waiting);

    private string[] Written() =>
        [.. _nodes.All.Select(node => node.PathOf("out.txt")).Where(File.Exists).SelectMany(File.ReadAllLines)];

    // Lines arrive while the partitions are still moving.
    private async Task StartAsync()
    {
        File.WriteAllLines(_source, ["one", "two"]);
        await _nodes.StartAsync(_nodes.All);
        await _nodes.SpreadAsync();
    }

    private async Task FitTheOpenApiDocumentAsync()
    {
        var api = await ApiContract.ReadAsync(_nodes[0].Http);
        using var response = await _nodes[0].Http.GetAsync("/v1/cluster");
        await api.CheckAnswerAsync(api["getCluster"], response.EnsureSuccessStatusCode());
    }

    private async Task SignalAsync()
    {
        const string Approvals = "/v1/queues/approvals";
        var owner = await _nodes.OwnerAsync("approvals", partition: 0);
        var other = _nodes.All.First(node => node != owner);
        var id = await other.PublishAsync("approvals", "order", "key=k&group=g&at=2001-01-01T00:00:00Z&expires=1h");
        var waiting = await other.GetAsync($"{Approvals}/messages/{id}");
        Assert.True(waiting.At("deliveries.approve.takesSignal").GetBoolean());
        Assert.Equal(1, (await other.GetAsync(Approvals)).Number("consumers.approve.awaitingSignal"));

        var signal = $"{Approvals}/consumers/approve/signal";
        Assert.Equal(id, (await other.PostAsync($"{signal}?key=k", """{"result":"yes","by":"ann"}""")).Text("id"));
        await other.PostAsync($"{signal}?id={id}", """{"result":"yes"}""");
        await other.Http.PostAsync($"{signal}?id={id}", content: null).RefusedAsync(409, "conflict");

        var taken = Assert.Single(await TakeAsync(other, "", $"{Approvals}/consumers/work"));
        Assert.Equal(
            ("yes", "g", "2001-01-01T00:00:00Z", "1h"),
            (taken.Text("results.approve"), taken.Text("group"), taken.Text("at"), taken.Text("messageExpires"))
        );
        var approved = await other.GetAsync($"{Approvals}/messages/{id}");
        Assert.Equal("ann", approved.Text("deliveries.approve.signal.by"));
        Assert.True(approved.At("expiresAt").GetDateTime() > DateTime.UtcNow);
    }

    private async Task ExpireAsync()
    {
        foreach (var node in _nodes.All)
        {
            await node.PublishAsync("timed", "soon", "key=k&expires=50ms");
            await node.PublishAsync("timed", "later", "key=k&at=2130-01-01T00:00:00Z");
        }
        var status = await _nodes[0].WaitForStatusAsync("timed", timed => timed.Number("dead") == 3);
        Assert.Equal(3, status.Number("consumers.approve.delayed"));
    }

    private async Task SearchAsync()
    {
        foreach (var node in _nodes.All)
        {
            using var client = new MqClient(node.Url);
            var timed = client["timed"];
            var unkeyed = await timed.PublishAsync("unkeyed");
            var pending = await timed.FindIdsAsync(new() { State = MessageState.Pending, Contains = "UNKEYED" });
            Assert.Equal(1, await timed.CancelAsync(pending.Items));

            var newest = Assert.Single((await timed.FindAsync(new(), new() { Max = 1 })).Items);
            Assert.Equal((unkeyed, MessageState.Cancelled), (newest.Id, newest.State));
            var ofKey = await timed.FindAllAsync(new() { Key = "k" }).Select(one => one.Message.Text).ToListAsync();
            Assert.Equal(["later", "soon", "later", "soon", "later", "soon"], ofKey);
        }
    }

    private async Task RenamePostponeAndRetryAsync()
    {
        const string Changing = "/v1/queues/changing";
        const string Renamed = $"{Changing}/consumers/new";
        (await _nodes[0].RunAsync("add-consumer", "changing", "old")).Succeeded();
        foreach (var _ in Enumerable.Range(0, 3))
            await _nodes[0].PublishAsync("changing", "m");
        (
            await _nodes[1]
                .RunAsync(
                    "add-consumer",
                    "changing",
                    "new",
                    "--formerly",
                    "old",
                    "--backoff",
                    "1h",
                    "--breaker-failures",
                    "1"
                )
        ).Succeeded();

        var taken = await TakeAsync(_nodes[2], "max=3", Renamed);
        var items = taken.Select(one => new { lease = Text(one, "lease"), retryAfter = "1h" });
        await _nodes[0].PostAsync($"{Renamed}/postpone", JsonSerializer.Serialize(new { items }));
        var byId = await _nodes[1]
            .PostAsync(
                $"{Changing}/retry",
                JsonSerializer.Serialize(new { ids = taken.Select(one => Text(one, "id")) })
            );
        await _nodes[2]
            .PostAsync(
                $"{Renamed}/nack",
                JsonSerializer.Serialize(new { items = await TakeAsync(_nodes[2], "max=3", Renamed) })
            );
        var status = (await _nodes[0].GetAsync(Changing)).GetProperty("consumers").GetProperty("new");
        var byConsumer = await _nodes[1].PostAsync($"{Changing}/retry", """{"consumer":"new"}""");

        Assert.Equal(
            (3, true, 3),
            (
                byId.GetProperty("retried").GetInt32(),
                status.GetProperty("breakerOpen").GetBoolean(),
                byConsumer.GetProperty("retried").GetInt32()
            )
        );
        await SettleAsync(_nodes[0], "ack", await TakeAsync(_nodes[0], "max=3", Renamed), Renamed);
    }

    private async Task PublishAndWorkAsync()
    {
        List<string> ids = [];
        foreach (var (turn, node) in _nodes.All.Index())
            ids.AddRange(
                await Task.WhenAll(
                    Enumerable.Range(0, 8).Select(key => node.PublishAsync("jobs", $"{turn}", $"key=k{key}"))
                )
            );
        foreach (var turn in Enumerable.Range(0, 3))
        {
            var taken = await TakeAsync(_nodes[turn], "max=100");
            Assert.Equal(Enumerable.Repeat($"{turn}", 8), taken.Select(one => Text(one, "body")));
            await SettleAsync(_nodes[(turn + 1) % 3], "ack", taken);
        }
        foreach (var node in _nodes.All)
        {
            Assert.Equal(24, (await node.GetAsync(Jobs)).GetProperty("completed").GetInt32());
            var ended = await node.GetAsync($"{Jobs}/messages/{ids[0]}");
            Assert.Equal(("completed", "0"), (Text(ended, "state"), Text(ended, "body")));
            var audit = await node.Http.GetStringAsync($"{Jobs}/audit");
            Assert.All(ids, id => Assert.Contains(id, audit, StringComparison.Ordinal));
            Assert.Equal(
                HttpStatusCode.NotFound,
                (await node.Http.PostAsync($"{Jobs}/consumers/nobody/take", null)).StatusCode
            );

            await node.PostAsync(
                $"{Jobs}/batches",
                """{"messages":[{"body":"a","key":"k","dedupe":"a","headers":{"h":"é"}},{"body":"b","key":"k","dedupe":"b"}]}"""
            );
        }
        foreach (var (node, body) in _nodes.All.Zip(["a", "b"]))
        {
            var taken = await TakeAsync(node, "max=100");
            Assert.Equal(body, Text(Assert.Single(taken), "body"));
            await SettleAsync(node, "ack", taken);
        }
        Assert.Equal(0, (await _nodes[0].GetAsync(Jobs)).GetProperty("depth").GetInt32());
    }

    private async Task WaitAsync()
    {
        using var cancel = new CancellationTokenSource();
        var cancelled = _nodes[0].Http.PostAsync($"{Work}/take?timeout=forever", null, cancel.Token);
        await WorkersAsync(1);
        await cancel.CancelAsync();
        await Assert.ThrowsAnyAsync<OperationCanceledException>(() => cancelled);
        await WorkersAsync(0);
        foreach (var (turn, node) in _nodes.All.Index())
        {
            var taking = TakeAsync(node, "timeout=forever");
            await WorkersAsync(1);
            var processed = _nodes[(turn + 1) % 3]
                .PostAsync($"{Jobs}/messages?key=k&wait=processed&timeout=forever", "wake");
            await SettleAsync(node, "ack", await taking);
            Assert.Equal("done", Text((await processed).GetProperty("results"), "work"));
            await WorkersAsync(0);
        }
    }

    private async Task OperateAsync()
    {
        var ids = await Task.WhenAll(Enumerable.Range(0, 6).Select(_ => _nodes[0].PublishAsync("jobs", "bad")));
        await SettleAsync(_nodes[1], "nack", await TakeAsync(_nodes[2], "max=100"));
        foreach (var node in _nodes.All)
            Assert.Equal(
                ids.Order(),
                (await node.GetAsync($"{Jobs}/dead"))
                    .GetProperty("messages")
                    .EnumerateArray()
                    .Select(one => Text(one, "id"))
                    .Order()
            );
        await _nodes[0].PostAsync($"{Work}/pause");
        Assert.Equal(
            6,
            (await _nodes[1].PostAsync($"{Jobs}/redrive", """{"all":true}""")).GetProperty("redriven").GetInt32()
        );
        Assert.Empty(await TakeAsync(_nodes[2], "timeout=0s"));
        await _nodes[1].PostAsync($"{Work}/resume");
        Assert.Equal(6, (await TakeAsync(_nodes[0], "max=100")).Length);

        var put = await _nodes[2]
            .Http.PutAsync($"{Jobs}/consumers/late", new StringContent("""{"filter":{"startsWith":"yes"}}"""));
        Assert.Equal(HttpStatusCode.NoContent, put.StatusCode);
        foreach (var body in "yes yes yes no no no".Split(' '))
            await _nodes[0].PublishAsync("jobs", body);
        Assert.Equal(
            ["yes", "yes", "yes"],
            (await TakeAsync(_nodes[1], "max=100", $"{Jobs}/consumers/late")).Select(one => Text(one, "body"))
        );
    }

    private async Task CarryTheLargestMessageAsync()
    {
        var (others, body) = (_nodes.All.Except([await _nodes.OwnerAsync("large", 0)]).ToList(), new byte[64 << 20]);
        new Random(1).NextBytes(body);
        var answer = await others[0].Http.PostAsync("/v1/queues/large/messages", new ByteArrayContent(body));
        Assert.True(answer.IsSuccessStatusCode, await answer.Content.ReadAsStringAsync());
        var taken = await TakeAsync(others[1], "", "/v1/queues/large/consumers/work");
        Assert.True(body.AsSpan().SequenceEqual(Assert.Single(taken).GetProperty("bodyBase64").GetBytesFromBase64()));
        await SettleAsync(others[0], "ack", taken, "/v1/queues/large/consumers/work");
    }

    private async Task ReadTheSourceAsync()
    {
        File.AppendAllBytes(_source, [0xE9, .. "\nthree\n"u8]);
        await _nodes[0].WaitForStatusAsync("lines", status => status.GetProperty("completed").GetInt32() >= 3);
        Assert.Equal(["one", "three", "two"], Written().Order());
        var audit = await _nodes[1].Http.GetStringAsync("/v1/queues/lines/audit");
        Assert.Single(audit.Split('\n'), line => line.Contains("source-skipped"));
    }

    private async Task RestartAsync()
    {
        await _nodes[0].PublishAsync("lines", "delayed", "delay=5s");
        _nodes.Withdraw(_nodes.All);
        await Task.WhenAll(_nodes.All.Select(node => node.KillAsync()));
        await _nodes.StartAsync(_nodes.All);
        await Patiently.UntilAsync("the delayed message is written", () => Written().Contains("delayed"));
        Assert.Equal(["delayed", "one", "three", "two"], Written().Order());
    }
}
