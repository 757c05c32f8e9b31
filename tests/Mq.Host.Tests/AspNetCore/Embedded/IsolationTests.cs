using System.Net;
using System.Net.Http.Json;
using System.Text.Json;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Http.Features;
using Microsoft.AspNetCore.Http.Timeouts;
using Microsoft.AspNetCore.OpenApi;
using Microsoft.AspNetCore.Routing;
using Microsoft.Extensions.DependencyInjection;
using static Mq.Host.Tests.AspNetCore.Embedded.TestApp;

namespace Mq.Host.Tests.AspNetCore.Embedded;

/// <summary>Neither the application nor Mq changes how the other answers.</summary>
public sealed class IsolationTests
{
    [Fact]
    public async Task Each_keeps_its_own_JSON_and_its_own_errors()
    {
        await using var app = await StartAsync(
            web =>
            {
                web.UseExceptionHandler().UseStatusCodePages();
                web.MapMq("/mq");
                web.MapGet("/order", () => new { OrderState = MessageState.Dead, Note = (string?)null });
                web.MapGet("/fail", string () => throw new MqException(MqError.Full, "The application's own."));
            },
            builder =>
            {
                builder.Services.ConfigureHttpJsonOptions(json =>
                    json.SerializerOptions.PropertyNamingPolicy = JsonNamingPolicy.SnakeCaseUpper
                );
                builder.Services.AddProblemDetails(problems =>
                    problems.CustomizeProblemDetails = problem => problem.ProblemDetails.Title = "Shop"
                );
            }
        );

        using var published = await app.PostAsync($"{Q}/messages?wait=processed&timeout=0s", "m");
        using var failed = await app.SendAsync("GET", "/fail");

        Assert.Matches(
            """^{"id":"[^"]+","duplicate":false,"state":"pending"}$""",
            await published.Content.ReadAsStringAsync()
        );
        Assert.Equal(1, (await app.GetJsonAsync(Q)).Number("consumers.work.ready"));
        await app.PostAsync($"{Q}/batches", "{").RefusedAsync(400, "invalid");
        await app.PostAsync($"{Q}/messages?key=a&key=b").RefusedAsync(400, "invalid");

        var order = await app.Http.GetStringAsync("/order?key=a&key=b");
        Assert.Equal($$"""{"ORDER_STATE":{{(int)MessageState.Dead}},"NOTE":null}""", order);
        Assert.Equal(HttpStatusCode.InternalServerError, failed.StatusCode);
        Assert.Contains("Shop", await failed.Content.ReadAsStringAsync());
    }

    [Fact]
    public async Task Each_keeps_its_own_route_names_and_OpenAPI_document()
    {
        await using var app = await StartAsync(
            web =>
            {
                web.MapMq("/mq");
                web.MapMq("/second");
                web.MapOpenApi();
                web.MapPost("/articles", () => "published").WithName("publish");
            },
            builder => builder.Services.AddOpenApi(KeepDefaults)
        );
        // Without a method to name, the SDK would want to add its generator to this project.
        static void KeepDefaults(OpenApiOptions options) { }

        var applications = await app.GetJsonAsync("/openapi/v1.json");
        var mqs = await app.GetJsonAsync("/mq/openapi/v1.json");

        Assert.Equal("/articles", app.Web.Services.GetRequiredService<LinkGenerator>().GetPathByName("publish"));
        Assert.Equal(["/articles"], applications.GetProperty("paths").EnumerateObject().Select(path => path.Name));
        Assert.Equal($"{app.Url}/mq", mqs.GetProperty("servers")[0].Text("url"));
        Assert.Equal("publish", mqs.Text("paths./v1/queues/{queue}/messages.post.operationId"));
        Assert.False(mqs.GetProperty("paths").TryGetProperty("/articles", out _));
        Assert.Equal("q", (await app.GetJsonAsync("/second/v1/queues/q")).Text("name"));
    }

    [Fact]
    public async Task Each_keeps_its_own_limit_on_a_body()
    {
        await using var app = await StartAsync(
            web =>
            {
                web.MapMq("/mq");
                web.MapPost("/upload", (HttpRequest request) => request.Body.CopyToAsync(Stream.Null));
            },
            builder => builder.WebHost.ConfigureKestrel(kestrel => kestrel.Limits.MaxRequestBodySize = 100),
            queue => queue.MaxMessageSize = 1000
        );
        var body = new string('x', 1000);

        using var message = await app.PostAsync($"{Q}/messages", body);
        using var batch = await app.Http.PostAsJsonAsync($"{Q}/batches", new { messages = new[] { new { body } } });
        using var upload = await app.PostAsync("/upload", body);

        Assert.Equal((202, 202, 413), ((int)message.StatusCode, (int)batch.StatusCode, (int)upload.StatusCode));
        Assert.Contains("1000 bytes", await app.PostAsync($"{Q}/messages", body + "x").RefusedAsync(413, "too-large"));
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public async Task A_body_is_read_although_the_servers_limit_is_fixed_or_absent(bool isFixed)
    {
        await using var app = await StartAsync(web =>
        {
            web.Use(
                async (context, next) =>
                {
                    if (isFixed)
                    {
                        // As a middleware that logs requests does.
                        context.Request.EnableBuffering();
                        await context.Request.Body.CopyToAsync(Stream.Null);
                        context.Request.Body.Position = 0;
                    }
                    else
                    {
                        context.Features.Set<IHttpMaxRequestBodySizeFeature>(null);
                        context.Features.Set<IHttpRequestBodyDetectionFeature>(null);
                    }
                    await next(context);
                }
            );
            web.MapMq("/mq");
        });

        using var batch = await app.PostAsync($"{Q}/batches", """{"messages":[{"body":"m"}]}""");

        Assert.Equal(HttpStatusCode.Accepted, batch.StatusCode);
        Assert.Equal(204, await app.StatusAsync("PUT", $"{Q}/consumers/with-no-body"));
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public async Task The_applications_caches_and_compression_leave_the_answers_alone(bool routesFirst)
    {
        await using var app = await StartAsync(
            web =>
            {
                if (routesFirst)
                    web.UseRouting();
                web.UseResponseCompression().UseResponseCaching().UseOutputCache();
                if (!routesFirst)
                    web.UseRouting();
                web.MapMq("/mq");
            },
            builder =>
            {
                builder.Services.AddResponseCompression().AddResponseCaching();
                builder.Services.AddOutputCache(cache => cache.AddBasePolicy(policy => policy.Cache()));
            }
        );

        Assert.Equal(0, (await app.GetJsonAsync(Q)).Number("accepted"));
        await app.Queue.PublishAsync("m");

        Assert.Equal(1, (await app.GetJsonAsync(Q)).Number("accepted"));
        Assert.Equal(403, await app.StatusAsync("GET", Q, ("Via", "1.1 proxy")));
        using var response = await app.SendAsync("GET", "/mq/v1/queues", ("Accept-Encoding", "gzip"));
        Assert.Empty(response.Content.Headers.ContentEncoding);
    }

    [Fact]
    public async Task The_applications_request_timeout_and_antiforgery_do_not_apply()
    {
        await using var app = await StartAsync(
            web =>
            {
                web.UseRequestTimeouts().UseAntiforgery();
                var validated = new Microsoft.AspNetCore.Antiforgery.RequireAntiforgeryTokenAttribute();
                web.MapGroup("").WithMetadata(validated).MapMq("/mq");
            },
            builder =>
            {
                Accounts.AddCookies(builder);
                builder.Services.AddAntiforgery();
                var atOnce = new RequestTimeoutPolicy { Timeout = TimeSpan.FromMilliseconds(1) };
                builder.Services.AddRequestTimeouts(timeouts => timeouts.DefaultPolicy = atOnce);
            }
        );

        using var waited = await app.PostAsync($"{Q}/consumers/work/take?timeout=200ms");
        using var form = await app.Http.PostAsync($"{Q}/messages", new FormUrlEncodedContent([new("a", "b")]));

        Assert.Equal("""{"deliveries":[]}""", await waited.Content.ReadAsStringAsync());
        Assert.Equal("a=b", (await app.GetJsonAsync($"{form.Headers.Location}")).Text("body"));
    }

    [Fact]
    public async Task The_applications_middleware_finds_its_services_when_the_response_starts()
    {
        await using var app = await StartAsync(
            web =>
            {
                web.Use(
                    (context, next) =>
                    {
                        context.Response.OnStarting(() =>
                        {
                            context.Response.Headers["Shop"] = context.RequestServices.GetRequiredKeyedService<string>(
                                "name"
                            );
                            return Task.CompletedTask;
                        });
                        return next(context);
                    }
                );
                web.MapMq("/mq");
            },
            builder => builder.Services.AddKeyedScoped<string>("name", (_, _) => "north")
        );

        using var response = await app.SendAsync("GET", Q);

        Assert.Equal(["north"], response.Headers.GetValues("Shop"));
    }
}
