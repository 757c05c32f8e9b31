using System.Net;
using System.Net.Sockets;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.HttpOverrides;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Logging;
using Mq.Host.Logging;
using static Mq.Host.Tests.AspNetCore.Embedded.TestApp;

namespace Mq.Host.Tests.AspNetCore.Embedded;

public sealed class LocalCallerTests
{
    [Fact]
    public async Task With_no_authorization_a_forwarded_request_and_a_foreign_page_are_refused()
    {
        await using var app = await StartAsync(web => web.MapMq("/mq").AllowAnonymous());
        (string, string)[] notLocal =
        [
            ("Forwarded", "for=127.0.0.1"),
            ("X-Forwarded-For", "127.0.0.1"),
            ("x-forwarded-host", "localhost"),
            ("X-Real-IP", "127.0.0.1"),
            ("Via", "1.1 proxy"),
            ("Host", "rebound.example"),
        ];
        (string, string)[] foreign =
        [
            ("Origin", "http://127.0.0.1:1"),
            ("Origin", "null"),
            ("Sec-Fetch-Site", "same-site"),
        ];

        foreach (var header in notLocal)
            Assert.Contains(
                "RequireAuthorization",
                await app.SendAsync("GET", "/mq/", header).RefusedAsync(403, "denied")
            );
        foreach (var header in notLocal.Concat(foreign))
        {
            await app.SendAsync("POST", $"{Q}/messages", header).RefusedAsync(403, "denied");
            await app.SendAsync("GET", $"{Q}/audit", header).RefusedAsync(403, "denied");
        }

        Assert.Equal(200, await app.StatusAsync("GET", "/mq/", ("Sec-Fetch-Site", "cross-site")));
        Assert.Equal(
            202,
            await app.StatusAsync("POST", $"{Q}/messages", ("Origin", app.Url), ("Sec-Fetch-Site", "same-origin"))
        );
        Assert.Equal(202, await app.StatusAsync("POST", $"{Q}/messages", ("Host", "localhost")));
        Assert.Equal(2, (await app.Queue.GetStatusAsync()).Accepted);
        Assert.Equal(200, await app.StatusAsync("GET", Q, ("Host", "shop.dev.localhost")));
    }

    [Theory]
    [InlineData("Production", false, 1)]
    [InlineData("Production", true, 0)]
    [InlineData("Development", false, 0)]
    public async Task A_deployed_application_with_no_authorization_is_warned_once(
        string environment,
        bool hasAuthorization,
        int warnings
    )
    {
        using var logged = new StringWriter();
        using var log = new ConsoleLogger(output: TextWriter.Null, errors: TextWriter.Synchronized(logged));
        await using var app = await StartAsync(
            web =>
            {
                var routes = web.MapMq("/mq");
                if (hasAuthorization)
                    routes.RequireAuthorization("operators");
            },
            builder =>
            {
                Accounts.AddCookies(builder);
                builder.Environment.EnvironmentName = environment;
                builder.Services.AddSingleton<IHostEnvironment>(builder.Environment);
                builder.Logging.AddProvider(log);
            }
        );

        await app.StatusAsync("GET", Q);

        var lines = logged.ToString().Split('\n');
        Assert.Equal(warnings, lines.Count(line => line.Contains("MapMq has no authorization")));
    }

    [Fact]
    public async Task A_request_is_still_forwarded_after_middleware_has_consumed_the_header()
    {
        await using var app = await StartAsync(web =>
        {
            web.UseForwardedHeaders(new ForwardedHeadersOptions { ForwardedHeaders = ForwardedHeaders.All });
            web.MapMq("/mq");
        });

        var detail = await app.SendAsync("GET", Q, ("X-Forwarded-For", "127.0.0.1")).RefusedAsync(403, "denied");

        Assert.Contains("was forwarded", detail);
        Assert.Equal(200, await app.StatusAsync("GET", Q));
    }

    [Fact]
    public async Task A_caller_with_another_address_is_refused()
    {
        await using var app = await StartAsync(web =>
        {
            // The test stays on loopback, so the server is only told of another address.
            web.Use(
                (context, next) =>
                {
                    context.Connection.RemoteIpAddress = IPAddress.Parse("192.0.2.1");
                    return next(context);
                }
            );
            web.MapMq("/mq");
        });

        Assert.Contains("loopback address", await app.SendAsync("GET", Q).RefusedAsync(403, "denied"));
    }

    [Fact]
    public async Task A_request_in_HTTP_1_0_counts_as_a_bare_proxys()
    {
        await using var app = await StartAsync(web => web.MapMq("/mq"));
        app.Http.DefaultRequestVersion = HttpVersion.Version10;

        Assert.Contains("HTTP/1.0", await app.Http.GetAsync(Q).RefusedAsync(403, "denied"));
    }

    [Fact]
    public async Task A_caller_on_a_Unix_socket_is_not_local_whatever_address_it_claims()
    {
        using var folder = new TempFolder();
        var address = new UnixDomainSocketEndPoint(folder["s"]);
        await using var app = await StartAsync(
            web =>
            {
                var forwarded = new ForwardedHeadersOptions { ForwardedHeaders = ForwardedHeaders.XForwardedFor };
                forwarded.KnownProxies.Clear();
                forwarded.KnownIPNetworks.Clear();
                web.UseForwardedHeaders(forwarded);
                web.MapMq("/mq");
            },
            builder => builder.WebHost.ConfigureKestrel(kestrel => kestrel.Listen(address))
        );
        var handler = new SocketsHttpHandler
        {
            UseProxy = false,
            ConnectCallback = async (_, cancellation) =>
            {
                var socket = new Socket(AddressFamily.Unix, SocketType.Stream, ProtocolType.Unspecified);
                await socket.ConnectAsync(address, cancellation);
                return new NetworkStream(socket, ownsSocket: true);
            },
        };
        using var http = new HttpClient(handler);

        await http.GetAsync($"http://localhost{Q}").RefusedAsync(403, "denied");
        http.DefaultRequestHeaders.Add("X-Forwarded-For", "127.0.0.1");
        await http.GetAsync($"http://localhost{Q}").RefusedAsync(403, "denied");
    }
}
