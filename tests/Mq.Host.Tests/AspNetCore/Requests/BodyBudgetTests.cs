using System.Net;
using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;
using System.Text;

namespace Mq.Host.Tests.AspNetCore.Requests;

public sealed class BodyBudgetTests
{
    private const string Queue = "/v1/queues/q";
    private const int MiB = 1 << 20;

    [Theory]
    [InlineData("many messages", false)]
    [InlineData("many messages", true)]
    [InlineData("one text", false)]
    [InlineData("one base64", false)]
    [InlineData("raw", false)]
    [InlineData("raw", true)]
    [InlineData("ack", false)]
    public async Task More_bodies_than_fit_the_heap_are_each_taken_or_refused_for_a_retry(string shape, bool chunked)
    {
        // An escaped text is held three times while it is parsed, and the other bodies twice.
        await using var host = await StartAsync("max-bytes = 32MiB", heapMiB: shape == "one text" ? 640 : 512);
        var (route, body, messages) = shape switch
        {
            "many messages" => ("batches", Batch(5000, "body", new string('x', 3000)), 5000),
            "one text" => ("batches", Batch(1, "body", new string('x', 15 * MiB) + "\\n"), 1),
            "one base64" => ("batches", Batch(1, "bodyBase64", Convert.ToBase64String(new byte[12 * MiB])), 1),
            "raw" => ("messages", new byte[15 * MiB], 1),
            _ => ("consumers/work/ack", Acks(1000), 0),
        };

        var answers = await Task.WhenAll(
            Enumerable.Range(0, 48).Select(_ => SendAsync(host, $"{route}?timeout=1s", body, chunked))
        );

        Assert.DoesNotContain("OutOfMemory", host.Process.Error, StringComparison.Ordinal);
        Assert.All(answers.Where(answer => !answer.IsSuccessStatusCode), no => Assert.NotNull(no.Headers.RetryAfter));
        var taken = answers.Count(answer => answer.IsSuccessStatusCode);
        Assert.NotEqual(0, taken);
        Assert.Equal(taken * messages, (await host.GetAsync(Queue)).Number("accepted"));
    }

    [Fact]
    public async Task A_client_that_stalls_holds_up_only_large_publishes_and_then_loses_its_share()
    {
        await using var host = await StartAsync("");
        var large = Batch(20, "body", new string('x', MiB));
        // The write ends only once the host is reading, since no socket buffers this much.
        using var stalled = await StalledBatch.BeginAsync(host.Url + Queue, announced: 96 * MiB, sent: 48 * MiB);

        await SendAsync(host, "messages?timeout=0s", new byte[10], chunked: true).SucceedsAsync();
        await SendAsync(host, "messages?timeout=0s", new byte[MiB]).SucceedsAsync();
        await SendAsync(host, "messages?timeout=0s", new byte[MiB / 2], chunked: true).SucceedsAsync();
        await SendAsync(host, "consumers/work/ack?timeout=0s", Acks(1000)).SucceedsAsync();

        await SendAsync(host, "batches?timeout=forever", large).SucceedsAsync();
        using var answer = new StreamReader(stalled.GetStream());
        Assert.StartsWith("HTTP/1.1 429", await answer.ReadLineAsync().WaitAsync(MqProcess.Patience));
        Assert.Equal(23, (await host.GetAsync(Queue)).Number("accepted"));
    }

    [Fact]
    public async Task A_timeout_of_zero_refuses_no_body_that_can_be_read_shortly()
    {
        await using var host = await StartAsync("");
        var body = Batch(2, "body", new string('x', MiB));

        await Task.WhenAll(
            Enumerable
                .Range(0, 6)
                .Select(_ => SendAsync(host, "batches?timeout=0s", body, chunked: true).SucceedsAsync())
        );
    }

    [Fact]
    public async Task A_length_that_is_only_announced_takes_no_share()
    {
        await using var host = await StartAsync("");
        using var silent = await StalledBatch.BeginAsync(host.Url + Queue, announced: 96 * MiB, sent: 10);

        await SendAsync(host, "messages?timeout=0s", new byte[8 * MiB]).SucceedsAsync();
    }

    [Fact]
    public async Task Producers_that_wait_for_room_take_no_share()
    {
        await using var host = await StartAsync("capacity = 1");
        await host.PublishAsync("q", "fills the queue");
        var body = Batch(1, "body", new string('x', 2 * MiB));

        // Each has the whole budget while it is read, since a chunked body may be of any length.
        var waiting = Enumerable
            .Range(0, 4)
            .Select(i => SendAsync(host, (i < 2 ? "batches" : "messages") + "?timeout=forever", body, chunked: true))
            .ToList();

        await host.WaitForStatusAsync("q", status => status.Number("waitingProducers") == waiting.Count);
        foreach (var _ in waiting)
        {
            var taken = (await host.PostAsync($"{Queue}/consumers/work/take")).At("deliveries")[0];
            await host.PostAsync($"{Queue}/consumers/work/ack", $$"""{"items":[{{taken}}]}""");
        }
        await Task.WhenAll(waiting.Select(answer => answer.SucceedsAsync()));
    }

    [Fact]
    public async Task A_body_that_is_refused_as_invalid_gives_its_share_back()
    {
        await using var host = await StartAsync("");
        var text = new string('x', 2 * MiB);
        foreach (var wrong in new[] { Batch(1, "bodyBase64", text + "!"), Batch(1, "key", text), new byte[2 * MiB] })
            await SendAsync(host, "batches", wrong, chunked: true).RefusedAsync(400, "invalid");

        await SendAsync(host, "batches", Batch(1, "body", text), chunked: true).SucceedsAsync();
    }

    [Fact]
    public async Task Streams_that_wait_do_not_block_the_one_that_is_read_on_the_same_HTTP2_connection()
    {
        await using var host = new HostProcess(
            """
            mq.http.tls { certificate = cert.pem, key = key.pem }
            mq.queues.q { max-message-size = 4MiB, consumers.work.type = pull }
            """
        );
        using var key = ECDsa.Create();
        using var certificate = new CertificateRequest("CN=mq", key, HashAlgorithmName.SHA256).CreateSelfSigned(
            DateTimeOffset.UtcNow.AddDays(-1),
            DateTimeOffset.UtcNow.AddDays(1)
        );
        await File.WriteAllTextAsync(host.PathOf("cert.pem"), certificate.ExportCertificatePem());
        await File.WriteAllTextAsync(host.PathOf("key.pem"), key.ExportPkcs8PrivateKeyPem());
        host.Listen = "https://127.0.0.1:0";
        await host.StartAsync();
        var handler = new SocketsHttpHandler { UseProxy = false };
        handler.SslOptions.RemoteCertificateValidationCallback = (_, shown, _, _) => certificate.Equals(shown);
        using var http = new HttpClient(handler) { BaseAddress = new Uri(host.Url), Timeout = MqProcess.Patience };
        http.DefaultRequestVersion = HttpVersion.Version20;
        http.DefaultVersionPolicy = HttpVersionPolicy.RequestVersionExact;
        var body = Batch(1, "body", new string('x', 3 * MiB));

        // With no length, each takes the whole budget in turn.
        await Task.WhenAll(
            Enumerable
                .Range(0, 12)
                .Select(_ =>
                    http.PostAsync(
                            $"{Queue}/batches",
                            new ByteArrayContent(body) { Headers = { ContentLength = null } }
                        )
                        .SucceedsAsync()
                )
        );
    }

    [Theory]
    [InlineData("body", """é\u00e9\n\"\ud83d\ude00""", "éé\n\"😀")]
    [InlineData("bodyBase64", """Pz8\/Pg==""", "???>")]
    [InlineData("bodyBase64", """Pz8/\nPg==\n""", "???>")]
    public async Task Escapes_and_a_byte_order_mark_are_read_as_JSON_has_them(string field, string json, string text)
    {
        await using var host = await StartAsync("");

        await SendAsync(host, "batches", [.. Encoding.UTF8.Preamble, .. Batch(1, field, json)]).SucceedsAsync();

        Assert.Equal(text, (await host.PostAsync($"{Queue}/consumers/work/take")).At("deliveries")[0].Text("body"));
    }

    private static async Task<HostProcess> StartAsync(string settings, int heapMiB = 512)
    {
        var host = new HostProcess(
            $$"""
            mq.store.type = memory
            mq.queues.q { capacity = unbounded, max-message-size = 32MiB, consumers.work.type = pull }
            mq.queues.q { {{settings}} }
            """
        );
        host.Environment["DOTNET_GCHeapHardLimit"] = $"0x{heapMiB * MiB:X}";
        await host.StartAsync();
        return host;
    }

    private static Task<HttpResponseMessage> SendAsync(
        HostProcess host,
        string route,
        byte[] body,
        bool chunked = false
    )
    {
        var request = new HttpRequestMessage(HttpMethod.Post, $"{Queue}/{route}");
        request.Content = new ByteArrayContent(body);
        request.Headers.TransferEncodingChunked = chunked;
        return host.Http.SendAsync(request);
    }

    private static byte[] Batch(int count, string field, string value) =>
        ListOf("messages", count, $$"""{"{{field}}":"{{value}}"}""");

    private static byte[] Acks(int count) =>
        ListOf("items", count, $$"""{"lease":"stale","result":"{{new string('x', 16_000)}}"}""");

    private static byte[] ListOf(string name, int count, string item) =>
        Encoding.UTF8.GetBytes($$"""{"{{name}}":[{{string.Join(',', Enumerable.Repeat(item, count))}}]}""");
}

file static class Successes
{
    public static async Task SucceedsAsync(this Task<HttpResponseMessage> request)
    {
        using var response = await request;
        Assert.True(response.IsSuccessStatusCode, await response.Content.ReadAsStringAsync());
    }
}
