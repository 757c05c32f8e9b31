using System.Net.Http.Json;
using System.Security.Cryptography;
using System.Text;
using System.Text.Json;
using CloudNative.CloudEvents;
using CloudNative.CloudEvents.Http;
using CloudNative.CloudEvents.SystemTextJson;

namespace Mq.Host.Tests.Consumers.Webhooks;

public sealed class ForwardingTests(ForwardingTests.Relay relay) : IClassFixture<ForwardingTests.Relay>
{
    private const string Signature = "X-Hub-Signature-256";

    [Theory]
    [InlineData(ContentMode.Binary)]
    [InlineData(ContentMode.Structured)]
    public async Task A_CloudEvent_arrives_as_the_SDK_sent_it(ContentMode mode)
    {
        var formatter = new JsonEventFormatter();
        var sent = new CloudEvent
        {
            Id = "order-1",
            Type = "com.example.order.placed",
            Source = new Uri("/shop", UriKind.Relative),
            Subject = "Zoë's \"100%\" order",
            Time = DateTimeOffset.UnixEpoch,
            DataContentType = "application/json; charset=utf-8",
            Data = new { total = 5 },
            ["tenant"] = "north",
        };

        var hook = await relay.SendAsync("events", sent.ToHttpContent(mode, formatter));

        using var request = new HttpRequestMessage { Content = new ByteArrayContent(hook.Body) };
        foreach (var (name, value) in hook.Headers)
        {
            if (!request.Headers.TryAddWithoutValidation(name, value.ToString()))
                request.Content.Headers.Add(name, value.ToString());
        }
        var received = await request.ToCloudEventAsync(formatter);
        Assert.Equal(AttributesOf(sent), AttributesOf(received));
        Assert.Equal(5, Assert.IsType<JsonElement>(received.Data).Number("total"));

        static IEnumerable<string> AttributesOf(CloudEvent cloudEvent) =>
            cloudEvent
                .GetPopulatedAttributes()
                .Select(pair => $"{pair.Key.Name}={pair.Key.Format(pair.Value)}")
                .Order();
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public async Task A_sender_s_signature_verifies_at_the_receiver(bool isCompressed)
    {
        const string Json = "{ \"name\" : \"Zoë\" }\r\n";
        var key = RandomNumberGenerator.GetBytes(32);
        var body = isCompressed ? Compressed.Gzip(Json) : Encoding.UTF8.GetBytes(Json);
        var content = new ByteArrayContent(body);
        content.Headers.Add(Signature, Sign(body));
        content.Headers.Add("X-GitHub-Event", "push é");
        if (isCompressed)
            content.Headers.ContentEncoding.Add("gzip");

        var hook = await relay.SendAsync("signed", content);

        Assert.Equal(Sign(hook.Body), hook.Headers[Signature]);
        Assert.Equal("push é", hook.Headers["X-GitHub-Event"]);
        Assert.Equal(isCompressed ? "gzip" : "", hook.Headers["Content-Encoding"].ToString());

        string Sign(byte[] bytes) => "sha256=" + Convert.ToHexStringLower(HMACSHA256.HashData(key, bytes));
    }

    [Fact]
    public async Task A_message_s_headers_inject_nothing_and_replace_none_of_Mq_s_or_the_configuration_s()
    {
        string[] refused =
        [
            "Host",
            "Content-Length",
            "Transfer-Encoding",
            "Authorization",
            "Cookie",
            "Mq-Attempt",
            "Mq_Queue",
            "Mq-Header-Trusted",
            "webhook-id",
            "webhook-signature",
            "X-Forwarded-For",
            "X-Tenant",
            "X_Tenant",
            "X-Name\r\nX-Injected",
        ];
        var headers = refused.ToDictionary(name => name, _ => "forged");
        headers["X-Lines"] = "a\r\nX-Injected: forged";
        headers["X-Plain"] = "50%";

        var hook = await relay.SendAsync("wild", BatchWith(headers), route: "batches");

        var forged = hook
            .Headers.Where(header => header.Value.ToString().Contains("forged"))
            .Select(header => header.Key);
        var prefixed = refused.Append("X-Lines").Select(name => $"Mq-Header-{Uri.EscapeDataString(name)}");
        Assert.Equal(prefixed.Order(), forged.Order());
        Assert.Equal("configured", hook.Headers["X-Tenant"]);
        Assert.Equal("50%", hook.Headers["X-Plain"]);
    }

    [Fact]
    public async Task An_envelope_keeps_its_own_content_type()
    {
        var headers = new Dictionary<string, string> { ["Content-Type"] = "text/csv", ["X-Event"] = "push" };

        var hook = await relay.SendAsync("enveloped", BatchWith(headers), route: "batches");

        Assert.Equal("application/json", hook.Headers["Content-Type"]);
        Assert.Equal("push", hook.Headers["X-Event"]);
    }

    private static JsonContent BatchWith(Dictionary<string, string> headers) =>
        JsonContent.Create(new { messages = new[] { new { body = "x", headers } } });

    /// <summary>A host between the test, which sends, and a server that receives.</summary>
    public sealed class Relay : IAsyncLifetime
    {
        private HookServer _receiver = null!;
        private HostProcess _host = null!;

        public async Task InitializeAsync()
        {
            _receiver = await HookServer.StartAsync(HookServer.Answer(204));
            _host = await HostProcess.StartAsync(
                $$"""
                hook { type = webhook, url = "http://{{_receiver.Authority}}/" }
                events = ["Content-Type", "ce-*"]
                signed = ["Content-Type", "Content-Encoding", "X-GitHub-*", "X-Hub-Signature-256"]
                mq.queues {
                  events { keep-headers = ${events}, consumers.a = ${hook} { forward-headers = ${events} } }
                  signed { keep-headers = ${signed}, consumers.a = ${hook} { forward-headers = ${signed} } }
                  wild.consumers.a = ${hook} { forward-headers = ["*"], headers.X-Tenant = configured }
                  enveloped.consumers.a = ${hook} { forward-headers = ["*"], format = json }
                }
                """
            );
        }

        public async Task DisposeAsync()
        {
            await _host.DisposeAsync();
            await _receiver.DisposeAsync();
        }

        internal async Task<HookRequest> SendAsync(string queue, HttpContent content, string route = "messages")
        {
            _receiver.Requests.Clear();
            using var response = await _host.Http.PostAsync($"/v1/queues/{queue}/{route}?wait=processed", content);
            Assert.Contains("\"state\":\"completed\"", await response.Content.ReadAsStringAsync());
            return Assert.Single(_receiver.Requests);
        }
    }
}
