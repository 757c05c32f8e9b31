using System.Net.Sockets;
using System.Text;
using System.Text.Json;
using Mq.Host.Tests.AspNetCore.Routes;

namespace Mq.Host.Tests.AspNetCore.Requests;

[Collection(nameof(SharedHost))]
public sealed class BadRequestTests(SharedHost shared)
{
    // No test is given this queue, and every request here must leave it empty.
    private const string Queue = "/v1/queues/small16";

    [Theory]
    [InlineData("POST /messages", "", "empty")]
    [InlineData("POST /messages?priority=10", "x", "priority")]
    [InlineData("POST /messages?timeout=5", "x", "timeout")]
    [InlineData("POST /messages?delay=-1s", "x", "delay")]
    [InlineData("POST /messages?wait=done", "x", "accepted, received or processed")]
    [InlineData("POST /messages?key=a&key=b", "x", "more than once")]
    [InlineData("POST /batches", "", "messages")]
    [InlineData("POST /batches", "null", "messages")]
    [InlineData("POST /batches", """{"messages":[{"body":"x"}""", "not valid JSON")]
    [InlineData("POST /batches", """{"messages":null}""", "$.messages")]
    [InlineData("POST /batches", """{"messages":[null]}""", "null")]
    [InlineData("POST /batches", """{"messages":[{}]}""", "body or bodyBase64")]
    [InlineData("POST /batches", """{"messages":[{"body":"x","bodyBase64":"eA=="}]}""", "body or bodyBase64")]
    [InlineData("POST /batches", """{"messages":[{"bodyBase64":"!"}]}""", "bodyBase64")]
    [InlineData("POST /batches", """{"messages":[{"body":"\ud800"}]}""", "$.messages[0].body")]
    [InlineData("POST /batches", """{"messages":[{"body":"x","priorty":1}]}""", "priorty")]
    [InlineData("POST /batches", """{"messages":[{"body":"x","headers":{"a":null}}]}""", "headers")]
    [InlineData("POST /batches", """{"messages":[{"body":"x"}],"messages":[]}""", "messages")]
    [InlineData("POST /consumers/work/take?max=0", "", "max")]
    [InlineData("POST /consumers/work/ack", """{"items":[{}]}""", "lease")]
    [InlineData("POST /consumers/work/ack", """{"items":[{"lease":null}]}""", "lease")]
    [InlineData(
        "POST /consumers/work/ack",
        """{"items":[{"lease":"a","x":[[[[[[[[[[[[[[[[[]]]]]]]]]]]]]]]]]}]}""",
        "16 levels"
    )]
    [InlineData("POST /purge", "{}", "all")]
    [InlineData("POST /purge", """{"all":true,"ids":[]}""", "either")]
    [InlineData("POST /redrive", """{"ids":["nonsense"]}""", "nonsense")]
    [InlineData("PUT /consumers/new", """{"type":"log"}""", "pull")]
    [InlineData("PUT /consumers/new", """{"type":"exec","command":["true"]}""", "only pull")]
    [InlineData("PUT /consumers/new", """{"rate":"fast"}""", "rate")]
    [InlineData("PUT /consumers/new", """{"after":["nobody"]}""", "nobody")]
    [InlineData("GET /audit?format=xml", null, "jsonl or csv")]
    [InlineData("GET /audit?since=01/02/2030", null, "since")]
    public async Task Bad_input_gets_400_naming_the_cause(string request, string? body, string cause)
    {
        var parts = request.Split(' ');
        Assert.Contains(
            cause,
            await shared.SendAsync(parts[0], Queue + parts[1], body).RefusedAsync(400, "invalid"),
            StringComparison.Ordinal
        );
        Assert.Equal(0, (await shared.Host.GetAsync(Queue)).Number("accepted"));
    }

    [Theory]
    [InlineData("POST", "/v1/queues/nope/messages", 404, "not-found")]
    [InlineData("GET", "/v1/queues/nope/audit", 404, "not-found")]
    [InlineData("GET", Queue + "/messages/nonsense", 404, "not-found")]
    [InlineData("DELETE", Queue + "/messages/0-1-1", 404, "not-found")]
    [InlineData("POST", Queue + "/consumers/nope/take", 404, "not-found")]
    [InlineData("GET", "/v2", 404, null)]
    [InlineData("GET", Queue + "/batches", 405, null)]
    public Task What_does_not_exist_gets_a_problem_document(string method, string path, int status, string? code) =>
        shared.SendAsync(method, path).RefusedAsync(status, code);

    [Fact]
    public async Task Whatever_is_past_a_limit_gets_413()
    {
        Assert.Contains(
            "100 bytes",
            await shared.SendAsync("POST", Queue + "/messages", new string('x', 8 << 20)).RefusedAsync(413, "too-large")
        );
        using var chunked = new HttpRequestMessage(HttpMethod.Post, Queue + "/messages")
        {
            Content = new StringContent(new string('x', 101)),
        };
        chunked.Headers.TransferEncodingChunked = true;
        await shared.Host.Http.SendAsync(chunked).RefusedAsync(413, "too-large");
        Assert.Contains(
            "10000 items",
            await shared
                .SendAsync("POST", Queue + "/batches", PublishRoutesTests.Batch(10_001))
                .RefusedAsync(413, "too-large")
        );
        var headers = Enumerable.Range(0, 65).ToDictionary(i => $"h{i}", _ => "v");
        await shared
            .SendAsync(
                "POST",
                Queue + "/batches",
                JsonSerializer.Serialize(new { messages = new[] { new { body = "x", headers } } })
            )
            .RefusedAsync(413, "too-large");
        using var padded = new HttpRequestMessage(HttpMethod.Put, Queue + "/consumers/new")
        {
            Content = new StringContent(new string(' ', 70_000) + "{}"),
        };
        padded.Headers.TransferEncodingChunked = true;
        await shared.Host.Http.SendAsync(padded).RefusedAsync(413, "too-large");
        Assert.Equal(0, (await shared.Host.GetAsync(Queue)).Number("accepted"));
    }

    [Theory]
    [InlineData("/messages")]
    [InlineData("/batches")]
    [InlineData("/consumers/work/ack")]
    public async Task An_oversized_body_is_refused_before_it_is_sent(string route)
    {
        var url = new Uri(shared.Host.Url);
        using var client = new TcpClient(url.Host, url.Port);
        await client
            .GetStream()
            .WriteAsync(
                Encoding.ASCII.GetBytes(
                    $"POST {Queue}{route} HTTP/1.1\r\nHost: {url.Authority}\r\nContent-Length: 5000000000\r\n\r\n"
                )
            );
        using var answer = new StreamReader(client.GetStream());
        Assert.StartsWith("HTTP/1.1 413", await answer.ReadLineAsync().WaitAsync(MqProcess.Patience));
    }
}
