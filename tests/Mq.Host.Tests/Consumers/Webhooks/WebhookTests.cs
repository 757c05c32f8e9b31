using System.Security.Cryptography;
using System.Text;
using System.Text.Json;
using Mq.Host.Consumers.Webhooks;
using StandardWebhooks;
using StandardWebhooks.Diagnostics;
using static Mq.Host.Tests.Consumers.Webhooks.HookServer;

namespace Mq.Host.Tests.Consumers.Webhooks;

public sealed class WebhookTests : IDisposable
{
    private static readonly byte[] Key = RandomNumberGenerator.GetBytes(32);
    private static readonly string Secret = "whsec_" + Convert.ToBase64String(Key);

    private readonly TempFolder _folder = new();

    [Fact]
    public async Task Passing_faults_are_retried_under_one_id_and_each_attempt_is_signed()
    {
        await using var server = await StartAsync(
            Answer(408),
            Reset,
            Answer(503),
            Answer(429),
            Endless(500),
            Answer(201, "paid é")
        );
        var (id, hook) = await PostAsync(server, new Message("""{"é":1}"""), $"secret = \"{Secret}\"");
        Assert.Equal((DeliveryState.Succeeded, 6, "paid é"), (hook.State, hook.Attempts, hook.Result));
        Assert.Equal(
            ["1", "2", "3", "4", "5", "6"],
            server.Requests.Select(request => request.Headers["Mq-Attempt"].ToString())
        );
        Assert.All(server.Requests, request =>
        {
            Assert.Equal(
                (id, "application/json"),
                (request.Headers["webhook-id"].ToString(), request.Headers["Content-Type"].ToString())
            );
            Verify(Secret, request);
            Assert.Throws<WebhookVerificationException>(() => Verify(Secret, request with { Body = "{}"u8.ToArray() }));
        });
    }

    [Theory]
    [InlineData(400, "answered 400: no such card")]
    [InlineData(302, "answered 302, a redirect")]
    [InlineData(307, "answered 307, a redirect")]
    public async Task Other_answers_fail_for_good_and_no_redirect_is_followed(int status, string error)
    {
        await using var server = await StartAsync(Answer(status, "no such card", retryAfter: "1"));
        var (_, hook) = await PostAsync(server, new Message("x"));
        Assert.Equal((DeliveryState.Failed, 1), (hook.State, server.Requests.Count));
        Assert.Contains(error, hook.Error);
    }

    [Fact]
    public async Task Retry_After_replaces_the_backoff()
    {
        await using var server = await StartAsync(Answer(429, retryAfter: "1"), Answer(204));
        var (_, hook) = await PostAsync(server, new Message("x"), "retry.backoff = 1d");
        Assert.Equal((DeliveryState.Succeeded, 2, null), (hook.State, hook.Attempts, hook.Result));
    }

    [Theory]
    [InlineData("120", 120)]
    [InlineData("999999", 3600)]
    [InlineData("Tue, 01 Jan 2030 00:00:30 GMT", 30)]
    [InlineData("Wed, 01 Jan 2031 00:00:00 GMT", 3600)]
    [InlineData("Mon, 31 Dec 2029 00:00:00 GMT", null)]
    [InlineData("soon", null)]
    public void Retry_After_is_seconds_or_a_date_by_the_servers_clock_and_at_most_an_hour(string value, int? seconds)
    {
        using var answer = new HttpResponseMessage
        {
            Headers = { Date = new DateTimeOffset(2030, 1, 1, 0, 0, 0, TimeSpan.Zero) },
        };
        answer.Headers.TryAddWithoutValidation("Retry-After", value);
        Assert.Equal(seconds, (int?)WebhookConsumer.RetryAfter(answer.Headers)?.TotalSeconds);
    }

    [Fact]
    public async Task An_endless_answer_is_cut_between_characters()
    {
        await using var server = await StartAsync(Endless(200));
        Assert.Equal(new string('€', Limits.ResultBytes / 3), (await PostAsync(server, new Message("x"))).Hook.Result);
    }

    [Fact]
    public async Task Bytes_are_posted_and_signed_as_they_are()
    {
        await using var server = await StartAsync(Answer(200));
        byte[] body = [0xff, 0, 0xc3, 10];
        var (id, _) = await PostAsync(server, new Message(body), $"secret = \"{Secret}\"");
        var request = Assert.Single(server.Requests);
        byte[] signed = [.. Encoding.ASCII.GetBytes($"{id}.{request.Headers["webhook-timestamp"]}."), .. body];
        Assert.Equal(body, request.Body);
        Assert.Equal(
            "v1," + Convert.ToBase64String(HMACSHA256.HashData(Key, signed)),
            request.Headers["webhook-signature"]
        );
    }

    [Fact]
    public async Task The_envelope_has_headers_and_results_and_is_signed_with_each_secret_of_a_file()
    {
        await using var server = await StartAsync(Answer(200, "checked"));
        var older = "whsec_" + Convert.ToBase64String(RandomNumberGenerator.GetBytes(24));
        File.WriteAllText(_folder["secret"], $"{Secret}\r\n{older}\r\n", Encoding.Unicode);
        var (id, _) = await PostAsync(
            server,
            new Message([0xff])
            {
                Headers = new Dictionary<string, string> { ["city"] = "Zürich" },
                Group = "acme",
                ExpiresAfter = TimeSpan.FromHours(1),
            },
            "format = json, secret-file = secret, after = [first]",
            $"first {{ type = webhook, url = \"http://{server.Authority}\" }}"
        );
        var request = server.Requests.Last();
        var json = JsonElement.Parse(request.Body);
        Assert.Equal(
            (id, "/w==", "Zürich", "checked"),
            (json.Text("id"), json.Text("bodyBase64"), json.Text("headers.city"), json.Text("results.first"))
        );
        Assert.Equal(("acme", "1h"), (json.Text("group"), json.Text("expires")));
        // The package's Verify never looks at the last of several signatures.
        var time = DateTimeOffset.FromUnixTimeSeconds(
            long.Parse(request.Headers["webhook-timestamp"].ToString(), provider: null)
        );
        var signatures = new[] { Secret, older }.Select(secret =>
            new StandardWebhook(secret).Sign(id, time, Encoding.UTF8.GetString(request.Body))
        );
        Assert.Equal(string.Join(' ', signatures), request.Headers["webhook-signature"]);
    }

    [Fact]
    public async Task A_messages_headers_stay_text_and_replace_none()
    {
        await using var server = await StartAsync(Answer(200));
        var headers = new Dictionary<string, string>
        {
            ["Host"] = "other",
            ["Content-Length"] = "0",
            ["webhook-id"] = "1",
            ["note"] = "é 5%\r\nX-Added: 1 ",
        };
        var (id, _) = await PostAsync(
            server,
            new Message("x") { Headers = headers },
            "headers { X-Team = shop, Content-Type = text/csv }"
        );
        var got = Assert.Single(server.Requests).Headers;
        string[] names =
        [
            "Host",
            "Content-Length",
            "webhook-id",
            "X-Team",
            "Content-Type",
            "X-Added",
            "webhook-signature",
        ];
        Assert.Equal(
            [server.Authority, "1", id, "shop", "text/csv", "", ""],
            names.Select(name => got[name].ToString())
        );
        Assert.All(headers, header =>
            Assert.Equal(header.Value, Uri.UnescapeDataString(got["Mq-Header-" + header.Key].ToString()))
        );
    }

    [Fact]
    public async Task Credentials_reach_the_server_and_no_error_even_if_it_repeats_them()
    {
        var basic = "Basic " + Convert.ToBase64String("ann:p@ss"u8);
        await using var server = await StartAsync(Answer(404, $"No /in/pathtoken?k=q1 for p@ss, {basic}, headertoken"));
        var (_, hook) = await PostAsync(
            server,
            new Message("x"),
            $"url = \"http://ann:p%40ss@{server.Authority}/in/pathtoken?k=q1\", headers.X-Key = headertoken"
        );
        var request = Assert.Single(server.Requests);
        Assert.Equal(("/in/pathtoken?k=q1", basic), (request.Target, request.Headers["Authorization"].ToString()));
        Assert.Equal($"http://{server.Authority} answered 404: No /in/****** for ***, Basic ***, ***", hook.Error);
    }

    public void Dispose() => _folder.Dispose();

    private static void Verify(string secret, HookRequest request) =>
        new StandardWebhook(secret, WebhookConfigurationOptions.StandardWebhooks).Verify(
            Encoding.UTF8.GetString(request.Body),
            request.Headers
        );

    private async Task<(string Id, DeliveryReport Hook)> PostAsync(
        HookServer server,
        Message message,
        string keys = "",
        string others = ""
    )
    {
        await using var host = await InProcessHost.StartAsync(
            _folder,
            $$"""
            mq.store.type = memory
            mq.queues.q.consumers {
              hook { type = webhook, url = "http://{{server.Authority}}/hook", retry { attempts = 9, backoff = 1ms } }
              hook { {{keys}} }
              {{others}}
            }
            """
        );
        var report = await host.ProcessAsync(message);
        return (report.Id.ToString(), report.Deliveries.Single(delivery => delivery.Consumer == "hook"));
    }
}
