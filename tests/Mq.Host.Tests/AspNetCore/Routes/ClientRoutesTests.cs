using System.Net.Http.Json;
using System.Text.Json;
using Mq.Host.Tests.AspNetCore.Embedded;
using static Mq.Host.Tests.AspNetCore.Embedded.TestApp;

namespace Mq.Host.Tests.AspNetCore.Routes;

/// <summary>What the routes offer to a client library, as one in another language would use it.</summary>
public sealed class ClientRoutesTests : IAsyncLifetime
{
    private TestApp _app = null!;

    public async Task InitializeAsync() => _app = await StartAsync(web => web.MapMq("/mq"));

    public async Task DisposeAsync() => await _app.DisposeAsync();

    [Fact]
    public async Task A_numbered_batch_is_answered_again_with_the_same_ids_and_an_earlier_number_is_a_conflict()
    {
        const string Second = """{"producer":"p","sequence":2,"messages":[{"body":"a"},{"body":"b"}]}""";

        var first = await PostAsync("/batches", Second);
        var repeat = await PostAsync("/batches", Second);
        var stray = await PostAsync("/batches", """{"producer":"p","sequence":1,"messages":[{"body":"c"}]}""");

        Assert.Equal((202, 202, 409), (first.Status, repeat.Status, stray.Status));
        Assert.Equal($"{first.Body}", $"{repeat.Body}");
        Assert.Equal(2, (await _app.Queue.GetStatusAsync()).Accepted);
    }

    [Fact]
    public async Task A_producer_reads_its_checkpoint_and_the_queues_limits()
    {
        Assert.Equal("{}", $"{await _app.GetJsonAsync($"{Q}/checkpoints?name=a%2Fb")}");

        await PostAsync("/batches", """{"messages":[],"checkpoint":{"name":"a/b","value":"7","expected":""}}""");

        Assert.Equal("""{"value":"7"}""", $"{await _app.GetJsonAsync($"{Q}/checkpoints?name=a%2Fb")}");
        Assert.Equal(400, await _app.StatusAsync("GET", $"{Q}/checkpoints"));
        Assert.Equal(
            """{"partitions":1,"batchMessages":10000,"batchBytes":67108864,"maxMessageSize":1048576,"dedupeWindow":"10m"}""",
            $"{await _app.GetJsonAsync($"{Q}/limits")}"
        );
    }

    [Fact]
    public async Task A_batch_that_misuses_a_producer_a_checkpoint_or_a_wait_is_refused()
    {
        (string Query, string Fields)[] requests =
        [
            ("", """ "producer":"p" """),
            ("", """ "sequence":1 """),
            ("", """ "producer":"","sequence":1 """),
            ("", """ "producer":"p","sequence":-1 """),
            ("", """ "checkpoint":{"name":"c"} """),
            ("", """ "checkpoint":{"name":"c","value":"1","expect":"0"} """),
            ("?wait=processed", """ "producer":"p","sequence":1 """),
            ("?wait=received", """ "checkpoint":{"name":"c","value":"1"} """),
        ];

        foreach (var (query, fields) in requests)
            Assert.Equal(
                400,
                (await PostAsync($"/batches{query}", $$"""{"messages":[{"body":"m"}],{{fields}}}""")).Status
            );
        Assert.Equal(
            400,
            (await PostAsync("/batches?wait=processed", """{"messages":[{"body":"a"},{"body":"b"}]}""")).Status
        );

        Assert.Equal(0, (await _app.Queue.GetStatusAsync()).Accepted);
    }

    [Fact]
    public async Task The_audit_log_has_positions_and_details_only_when_they_are_asked_for()
    {
        await _app.Queue.PublishAsync("m");
        var take = (await PostAsync("/consumers/work/take", "")).Body;
        var lease = take.GetProperty("deliveries")[0].GetProperty("lease");
        await PostAsync(
            "/consumers/work/nack",
            $$"""{"items":[{"lease":"{{lease}}","error":"No.","detail":"at Line 1"}]}"""
        );

        var plain = JsonElement.Parse(await _app.Http.GetStringAsync($"{Q}/audit?errors=true"));
        var full = JsonElement.Parse(await _app.Http.GetStringAsync($"{Q}/audit?errors=true&full=true"));
        var position = Uri.EscapeDataString(full.GetProperty("position").GetString()!);

        Assert.True(Durations.TryParse(take.GetProperty("expiresIn").GetString(), out _));
        Assert.False(plain.TryGetProperty("position", out _) || plain.TryGetProperty("detail", out _));
        Assert.Equal("at Line 1", full.GetProperty("detail").GetString());
        Assert.Empty(await _app.Http.GetStringAsync($"{Q}/audit?after={position}"));
        Assert.Equal(400, await _app.StatusAsync("GET", $"{Q}/audit?full=true&format=csv"));
    }

    private async Task<(int Status, JsonElement Body)> PostAsync(string route, string body)
    {
        using var response = await _app.PostAsync(Q + route, body);
        return ((int)response.StatusCode, await response.Content.ReadFromJsonAsync<JsonElement>());
    }
}
