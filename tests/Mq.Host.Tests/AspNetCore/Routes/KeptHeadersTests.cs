using System.Text;
using Mq.Host.Tests.AspNetCore.Embedded;

namespace Mq.Host.Tests.AspNetCore.Routes;

[Collection(nameof(ServedRoutes))]
public sealed class KeptHeadersTests(ServedRoutes routes)
{
    private const string Utf16Json = "Content-Type: application/json; charset=utf-16; v=2";

    [Theory]
    [InlineData(Server.Host)]
    [InlineData(Server.Application)]
    public async Task A_wildcard_keeps_no_credential_and_nothing_that_belongs_to_the_connection(Server server)
    {
        string[] kept = ["ce-authtype: user", "ce-partitionkey: 7", "Idempotency-Key: k", "X-Hub-Signature-256: ab"];
        string[] dropped =
        [
            "Authorization: Bearer hush",
            "Proxy-Authorization: Basic hush",
            "Cookie: a=hush",
            "X-Api-Key: hush",
            "X_API_KEY: hush",
            "X-Auth-Token: hush",
            "X-Master-Key: hush",
            "DD-Application-Key: hush",
            "X-Bearer: hush",
            "Connection: X-Hop",
            "X-Hop: 1",
            "Accept-Encoding: gzip",
            "Mq-Attempt: 9",
        ];

        var message = await routes.StoreAsync(server, "all/messages", [1], [.. kept, .. dropped]);

        Assert.Equal(kept, LinesOf(message));
    }

    [Theory]
    [InlineData(Server.Host)]
    [InlineData(Server.Application)]
    public async Task A_full_name_keeps_a_credential_and_an_Mq_Header_wins_over_a_kept_one(Server server)
    {
        string[] headers = ["x-shop-token: t", "ce-id: 1", "Mq-Header-CE-ID: 2", "X-Other: 3"];

        var message = await routes.StoreAsync(server, "named/messages", [1], headers);

        Assert.Equal(["ce-id: 2", "x-shop-token: t"], LinesOf(message));
    }

    [Fact]
    public async Task Nothing_is_kept_by_default_or_from_a_batch()
    {
        var batch = """{"messages":[{"body":"x"}]}"""u8.ToArray();

        Assert.Empty((await routes.StoreAsync(Server.Host, "q/messages", [1], "ce-id: 1")).Headers);
        Assert.Empty((await routes.StoreAsync(Server.Host, "all/batches", batch, "ce-id: 1")).Headers);
    }

    [Theory]
    [InlineData(Server.Host)]
    [InlineData(Server.Application)]
    public async Task Kept_headers_describe_the_body_as_it_is_stored(Server server)
    {
        var sent = Compressed.As("gzip", Encoding.Unicode.GetBytes("[1]"));
        string[] headers = ["Content-Encoding: gzip", Utf16Json, "Content-Digest: sha-256=:AA==:"];

        var decoded = await routes.StoreAsync(server, "all/messages", sent, headers);
        var asSent = await routes.StoreAsync(server, "named/messages", sent, headers);

        Assert.Equal("[1]", decoded.Text);
        Assert.Equal(["Content-Type: application/json; charset=utf-8; v=2"], LinesOf(decoded));
        Assert.Equal(sent, asSent.Body.ToArray());
        Assert.Equal(["Content-Encoding: gzip", Utf16Json], LinesOf(asSent));
    }

    [Theory]
    [InlineData("Content-Length", "keep-headers cannot have 'Content-Length'")]
    [InlineData("mq-*", "keep-headers cannot have 'mq-*'")]
    [InlineData("X-Key: value", "keep-headers takes only the names of headers")]
    public async Task Code_cannot_keep_what_is_not_a_sender_s_header(string pattern, string expected)
    {
        var refusal = await Assert.ThrowsAsync<MqException>(async () =>
        {
            await using var app = new TestApp(queue: queue => queue.KeepHeaders = [pattern]);
            await app.Web.StartAsync();
        });

        Assert.Contains(expected, refusal.Message);
    }

    private static IEnumerable<string> LinesOf(Message message) =>
        message.Headers.Select(header => $"{header.Key}: {header.Value}").Order(StringComparer.OrdinalIgnoreCase);
}
