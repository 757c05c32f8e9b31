using System.Net;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Server.Kestrel.Core;
using Microsoft.Extensions.DependencyInjection;
using Mq.Host.Tests.Cluster;
using static Mq.Host.Tests.AspNetCore.Embedded.TestApp;
using static Mq.Host.Tests.Compressed;

namespace Mq.Host.Tests.AspNetCore.Embedded;

/// <summary>The memory for bodies belongs to the whole process, so these run alone.</summary>
[Collection(nameof(Alone))]
public sealed class EmbeddedBodyTests
{
    private const int MiB = 1 << 20;

    [Fact]
    public async Task A_body_that_the_application_decompresses_is_read_whole_and_within_the_limit()
    {
        await using var app = await StartDecompressingAsync();
        var text = new string('x', 3 * MiB);

        using var published = await PostAsync(app, "gzip", Gzip(text));

        Assert.Equal(text, (await app.GetJsonAsync($"{published.Headers.Location}")).Text("body"));
        await PostAsync(app, "gzip", Gzip(text + text)).RefusedAsync(413, "too-large");
    }

    [Theory]
    [InlineData("gzip")]
    [InlineData("br")]
    public async Task A_body_that_cannot_be_decompressed_is_invalid(string encoding)
    {
        await using var app = await StartDecompressingAsync();
        var noise = Enumerable.Repeat((byte)0xFF, 100).ToArray();

        Assert.Contains("Content-Encoding", await PostAsync(app, encoding, noise).RefusedAsync(400, "invalid"));
    }

    [Fact]
    public async Task A_body_that_a_middleware_has_used_up_is_not_stored_as_an_empty_message()
    {
        await using var app = await StartAsync(web =>
        {
            web.Use(
                async (context, next) =>
                {
                    await context.Request.Body.CopyToAsync(Stream.Null);
                    await next(context);
                }
            );
            web.MapMq("/mq");
        });

        Assert.Contains("EnableBuffering", await app.PostAsync($"{Q}/messages", "m").RefusedAsync(400, "invalid"));
        Assert.Equal(0, (await app.Queue.GetStatusAsync()).Accepted);
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public async Task A_body_waits_for_memory_neither_over_HTTP2_nor_during_a_stop(bool isHttp2)
    {
        await using var app = await StartAsync(
            web => web.MapMq("/mq"),
            builder =>
                builder.WebHost.ConfigureKestrel(kestrel =>
                {
                    kestrel.Listen(IPAddress.Loopback, 0);
                    kestrel.Listen(IPAddress.Loopback, 0, listen => listen.Protocols = HttpProtocols.Http2);
                }),
            queue => queue.MaxMessageSize = 4 * MiB
        );
        // This takes all the memory. No socket buffers so much, so the server is reading once it has been sent.
        using var stalled = await StalledBatch.BeginAsync(app.Url + Q, announced: 96 * MiB, sent: 48 * MiB);
        using var http = ClientOf(isHttp2 ? app.Web.Urls.Last() : app.Url);
        http.DefaultRequestVersion = isHttp2 ? HttpVersion.Version20 : HttpVersion.Version11;
        http.DefaultVersionPolicy = HttpVersionPolicy.RequestVersionExact;
        if (!isHttp2)
            app.Web.Lifetime.StopApplication();

        // If it waited, the stalled client would lose its share, and this would be stored.
        var publish = http.PostAsync($"{Q}/messages?timeout=forever", new ByteArrayContent(new byte[2 * MiB]));

        await publish.RefusedAsync(429, "full");
    }

    private static Task<TestApp> StartDecompressingAsync() =>
        StartAsync(
            web =>
            {
                web.UseRequestDecompression();
                web.MapMq("/mq");
            },
            builder => builder.Services.AddRequestDecompression(),
            queue => queue.MaxMessageSize = 4 * MiB
        );

    private static Task<HttpResponseMessage> PostAsync(TestApp app, string encoding, byte[] body)
    {
        var content = new ByteArrayContent(body);
        content.Headers.ContentEncoding.Add(encoding);
        return app.Http.PostAsync($"{Q}/messages", content);
    }
}
