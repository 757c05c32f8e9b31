using System.Text.Json.Nodes;

namespace Mq.Host.Tests.AspNetCore.OpenApi;

[Collection(nameof(ServedRoutes))]
public sealed class ContractTests(ServedRoutes routes)
{
    private const string Queue = "tour";

    private readonly HashSet<string> _succeeded = [];
    private HttpClient _http = null!;
    private ApiContract _api = null!;

    [Theory]
    [InlineData(Server.Host)]
    [InlineData(Server.Application)]
    public async Task The_real_answers_of_every_route_fit_the_document(Server server)
    {
        _http = routes[server];
        _api = await ApiContract.ReadAsync(_http);

        await AddConsumersAsync();
        await PublishAsync();
        await WorkAsync();
        await RedriveAsync();
        await SignalAsync();
        await ControlScheduleAsync();
        await LookAsync(server);
        await BeRefusedAsync();

        // Only a cluster answers this one with a success, and AnyNodeTests checks that.
        Assert.Equal(["getCluster"], _api.Operations.Select(operation => operation.Id).Except(_succeeded));
    }

    [Theory]
    [InlineData(Server.Host)]
    [InlineData(Server.Application)]
    public async Task Fields_and_parameters_have_exact_types(Server server)
    {
        var api = await ApiContract.ReadAsync(routes[server]);

        AssertJson("""["id","duplicate"]""", api.Schemas["PublishAnswer"]!["required"]);
        AssertJson("""["id","attempt","redelivered","results"]""", api.Schemas["TakenDelivery"]!["required"]);
        AssertJson("""["lease"]""", api.Schemas["LeaseItem"]!["required"]);
        AssertJson("""["key","shape","error","count","examples"]""", api.Schemas["DeadGroup"]!["required"]);
        Assert.Null(api.Schemas["FilterRequest"]!["required"]);
        AssertJson("""{"type":"integer","format":"int32"}""", api.Schemas["QueueAnswer"]!["properties"]!["depth"]);
        AssertJson("""{"$ref":"#/$defs/MessageState"}""", api.Schemas["PublishAnswer"]!["properties"]!["state"]);
        AssertJson(
            """{"type":"string","enum":["pending","completed","dead","cancelled"]}""",
            api.Schemas["MessageState"]
        );
        AssertJson("""{"type":"string","enum":["accepted","received","processed"]}""", api["publish"].Query["wait"]);
        AssertJson("""{"type":"integer","minimum":0,"maximum":9}""", api["publish"].Query["priority"]);
        AssertJson("""{"type":"boolean"}""", api["audit"].Query["follow"]);

        static void AssertJson(string expected, JsonNode? actual) =>
            Assert.True(JsonNode.DeepEquals(JsonNode.Parse(expected), actual), actual?.ToJsonString());
    }

    private async Task AddConsumersAsync()
    {
        const string Next = """
            {"after":["work"],"retry":{"attempts":2},"breaker":{"failures":3},"filter":{"headers":{"a":"b"}}}
            """;
        await CallAsync(204, "addConsumer", body: Next, consumer: "next");
        await CallAsync(204, "addConsumers", body: """{"consumers":{"spare":{}}}""");
        await CallAsync(204, "pause", consumer: "spare");
        await CallAsync(204, "resume", consumer: "spare");
        await CallAsync(204, "removeConsumer", "skip=true", consumer: "spare");
    }

    private async Task PublishAsync()
    {
        const string Batch = """
            {"messages":[{"body":"a","key":"k","dedupe":"d"},{"bodyBase64":"/wA=","headers":{"a":"b"},"priority":3}],
             "checkpoint":{"name":"c","value":"1"}}
            """;
        await CallAsync(202, "publish", "key=k&dedupe=d&priority=9", "a");
        await CallAsync(202, "publishBatch", body: Batch);
        await CallAsync(202, "publishBatch", "wait=processed&timeout=0s", """{"messages":[{"body":"b"}]}""");
        var delayed = await CallAsync(202, "publish", "delay=1h&wait=processed&timeout=0s", "c");
        await CallAsync(200, "getMessage", id: (string)delayed!["id"]!);
        await CallAsync(204, "cancel", "pending=true", id: (string)delayed["id"]!);
        await CallAsync(200, "getCheckpoint", "name=c");
        await CallAsync(200, "getCheckpoint", "name=unset");
        await CallAsync(200, "getLimits");
    }

    private async Task WorkAsync()
    {
        await CallAsync(200, "peek", "max=3");
        var taken = (await CallAsync(200, "take", "max=3"))!["deliveries"]!.AsArray();
        await CallAsync(200, "renew", body: Items(taken[0], ""));
        await CallAsync(200, "ack", body: Items(taken[0], ""","result":"done" """));
        await CallAsync(200, "nack", body: Items(taken[1], ""","error":"no","detail":"stack","permanent":true"""));
        await CallAsync(200, "postpone", body: Items(taken[2], ""","retryAfter":"1h" """));
        await CallAsync(200, "ack", body: Items(taken[2], ""));
        await CallAsync(200, "take", "timeout=0s");
        foreach (var delivery in taken)
            await CallAsync(200, "getMessage", id: (string)delivery!["id"]!);
        await CallAsync(200, "publish", "key=k&dedupe=d&wait=processed", "a");

        static string Items(JsonNode? delivery, string fields) =>
            $$"""{"items":[{"lease":"{{delivery!["lease"]}}"{{fields}}}]}""";
    }

    private async Task RedriveAsync()
    {
        Assert.NotEmpty((await CallAsync(200, "listDead", "max=1"))!["messages"]!.AsArray());
        Assert.NotEmpty((await CallAsync(200, "findMessages", "max=1"))!["messages"]!.AsArray());
        await CallAsync(200, "findMessages", "header=a:b&header=c:d");
        var dead = (await CallAsync(200, "findMessageIds", "state=dead"))!["ids"]!;
        await CallAsync(200, "cancelMany", body: $$"""{"ids":{{dead.ToJsonString()}}}""");
        await CallAsync(200, "groupDead");
        await CallAsync(200, "redriveGroup");
        await CallAsync(200, "listDead");
        await CallAsync(200, "redrive", body: """{"all":true}""");
        await CallAsync(200, "retry", body: """{"consumer":"work"}""");
    }

    private async Task SignalAsync()
    {
        const string Batch = """{"messages":[{"body":"a","key":"s","group":"g","expires":"2999-01-01T00:00:00Z"}]}""";
        await CallAsync(204, "addConsumer", body: """{"type":"signal","timeout":"1h"}""", consumer: "approve");
        await CallAsync(204, "addConsumer", body: """{"delay":"1h","groupConcurrency":2}""", consumer: "later");
        await CallAsync(202, "publishBatch", body: Batch);
        var id = (string)(await CallAsync(202, "publish", "at=2001-01-01T00:00:00Z&expires=2h&group=g", "b"))!["id"]!;
        await CallAsync(200, "getMessage", id: id);
        await CallAsync(200, "peek", "max=9");
        await CallAsync(200, "signal", "key=s", """{"error":"no"}""", consumer: "approve");
        await CallAsync(200, "signal", $"id={id}", """{"result":"yes","by":"alice"}""", consumer: "approve");
        await CallAsync(409, "signal", $"id={id}", "{}", consumer: "approve");
        await CallAsync(200, "getMessage", id: id);
    }

    private async Task ControlScheduleAsync()
    {
        await CallAsync(204, "pauseSchedule");
        await CallAsync(200, "listSchedules");
        await CallAsync(202, "runSchedule");
        await CallAsync(409, "runSchedule");
        await CallAsync(204, "resumeSchedule");
        await CallAsync(200, "listSchedules");
    }

    private async Task LookAsync(Server server)
    {
        foreach (var operation in (string[])["getQueue", "listQueues", "rates", "events", "backup", "audit"])
            await CallAsync(200, operation);
        var access = await CallAsync(200, "getAccess");
        Assert.Equal("""{"allow":["read","publish","work","operate","signal"]}""", access!.ToJsonString());
        await CallAsync(200, "getTrends");
        await CallAsync(200, "audit", "format=csv&errors=true&since=1h");
        await CallAsync(200, "purge", body: """{"all":true,"pending":true}""");
        if (server == Server.Host)
        {
            await CallAsync(200, "health");
            await CallAsync(200, "readiness");
        }
    }

    private async Task BeRefusedAsync()
    {
        await CallAsync(400, "publish", "wiat=processed", "a");
        await CallAsync(404, "getCluster");
        await CallAsync(409, "removeConsumer");
        await CallAsync(413, "publish", body: new string('x', (1 << 20) + 1));
        await CallAsync(429, "publish", "timeout=0s", "a", queue: "handoff");
        foreach (var operation in _api.Operations.Where(operation => operation.Path.Contains("{queue}")))
        {
            using var request = new HttpRequestMessage(operation.Method, operation.PathFor("nosuch", "work", "0-1"));
            using var response = await _http.SendAsync(request);
            Assert.InRange((int)response.StatusCode, 400, 404);
            await _api.CheckAnswerAsync(operation, response);
        }
    }

    /// <summary>Calls a route by its operation's id, and checks its JSON request and its answer.</summary>
    private async Task<JsonNode?> CallAsync(
        int status,
        string operationId,
        string query = "",
        string? body = null,
        string queue = Queue,
        string consumer = "work",
        string id = ""
    )
    {
        var operation = _api[operationId];
        if (operation.Description["requestBody"]?["content"]!["application/json"] is { } json)
            _api.AssertValid(json["schema"]!, JsonNode.Parse(body!));
        using var request = new HttpRequestMessage(
            operation.Method,
            $"{operation.PathFor(queue, consumer, id)}?{query}"
        );
        request.Content = body is null ? null : new StringContent(body);

        using var response = await _http.SendAsync(request, HttpCompletionOption.ResponseHeadersRead);

        var answer = await _api.CheckAnswerAsync(operation, response);
        Assert.True(status == (int)response.StatusCode, $"{operationId} answered {response.StatusCode}: {answer}");
        if (response.IsSuccessStatusCode)
            _succeeded.Add(operationId);
        return answer;
    }
}
