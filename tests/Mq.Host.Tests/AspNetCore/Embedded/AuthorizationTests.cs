using Microsoft.AspNetCore.Authorization;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Routing;
using Microsoft.Extensions.DependencyInjection;
using Mq.AspNetCore.Access;
using static Mq.Host.Tests.AspNetCore.Embedded.TestApp;

namespace Mq.Host.Tests.AspNetCore.Embedded;

public sealed class AuthorizationTests
{
    private static readonly (string, string) Forwarded = ("X-Forwarded-For", "192.0.2.1");

    [Fact]
    public async Task A_browser_gets_the_login_page_and_an_API_caller_gets_a_problem()
    {
        await using var app = await StartWithCookiesAsync(web => web.MapMq("/mq").RequireAuthorization("operators"));

        using var page = await app.SendAsync("GET", "/mq/");
        using var api = await app.SendAsync("GET", Q);

        Assert.Equal($"{app.Url}/login?ReturnUrl=%2Fmq%2F", page.Headers.Location!.AbsoluteUri);
        Assert.Null(api.Headers.Location);
        await Task.FromResult(api).RefusedAsync(401, "denied");
        await app.SendAsync("GET", "/mq/nowhere").RefusedAsync(401, "denied");
        await app.SendAsync("GET", Q, await app.CookieAsync("customers")).RefusedAsync(403, "denied");
        var cookie = await app.CookieAsync("operators");
        Assert.Equal(200, await app.StatusAsync("GET", "/mq/", cookie, Forwarded, ("Host", "shop.example")));
        Assert.Equal(202, await app.StatusAsync("POST", $"{Q}/messages", cookie, Forwarded, ("Host", "shop.example")));
    }

    [Theory]
    [InlineData("Cookies", "BearerToken")]
    [InlineData("BearerToken", "Cookies")]
    public async Task With_two_schemes_a_browser_gets_the_login_and_an_API_caller_both_challenges(
        string first,
        string second
    )
    {
        await using var app = await StartAsync(
            web =>
                web.MapMq("/mq")
                    .RequireAuthorization(policy =>
                        policy.AddAuthenticationSchemes(first, second).RequireRole("operators")
                    ),
            builder =>
            {
                Accounts.AddCookies(builder);
                builder.Services.AddAuthentication().AddBearerToken();
            }
        );

        using var api = await app.SendAsync("GET", Q);

        Assert.Equal(302, await app.StatusAsync("GET", "/mq/"));
        Assert.Equal(401, (int)api.StatusCode);
        Assert.Equal(["Bearer", "Cookie"], api.Headers.WwwAuthenticate.Select(challenge => challenge.Scheme));
    }

    [Fact]
    public async Task The_command_line_sends_its_token_and_says_why_it_is_refused()
    {
        await using var app = await StartAsync(
            web =>
            {
                web.MapLogin();
                web.MapMq("/mq", SetEveryPolicy);
            },
            Accounts.AddTokens
        );
        string[] send = ["send", "q", "hello"];

        (await app.RunMqAsync(send)).Failed(1, "MQ_TOKEN");
        (await app.RunMqAsync(send, await app.TokenAsync("read"))).Failed(1, "does not let this caller publish");
        (await app.RunMqAsync(send, await app.TokenAsync("publish"))).Succeeded();

        Assert.Equal(1, (await app.Queue.GetStatusAsync()).Accepted);

        using var folder = new TempFolder();
        await File.WriteAllLinesAsync(folder["lines"], ["a", "b"]);
        (await app.RunMqAsync(["send", "q", "--file", folder["lines"]], await app.TokenAsync("publish"))).Succeeded();

        Assert.Equal(3, (await app.Queue.GetStatusAsync()).Accepted);
    }

    [Fact]
    public async Task Each_route_lets_in_only_the_callers_that_meet_its_permissions_policy()
    {
        await using var app = await StartWithCookiesAsync(web => web.MapMq("/mq", SetEveryPolicy));
        (string Permission, string Method, string Path)[] routes =
        [
            ("read", "GET", "/mq/v1/queues"),
            ("read", "GET", "/mq/v1/rates"),
            ("read", "GET", "/mq/openapi/v1.json"),
            ("read", "GET", $"{Q}/messages/0-1-1"),
            ("read", "GET", $"{Q}/dead/groups"),
            ("read", "GET", $"{Q}/audit"),
            ("publish", "POST", $"{Q}/messages"),
            ("publish", "POST", $"{Q}/batches"),
            ("work", "POST", $"{Q}/consumers/work/take?timeout=0s"),
            ("work", "GET", $"{Q}/consumers/work/peek"),
            ("work", "POST", $"{Q}/consumers/work/ack"),
            ("operate", "GET", "/mq/v1/backup"),
            ("operate", "DELETE", $"{Q}/messages/0-1-1"),
            ("operate", "POST", $"{Q}/purge"),
            ("operate", "POST", $"{Q}/consumers/work/redrive"),
            ("operate", "POST", $"{Q}/consumers/work/resume"),
            ("operate", "PUT", $"{Q}/consumers/another"),
            ("operate", "POST", $"{Q}/consumers/work/signal"),
        ];

        foreach (var role in Permission.All.Select(permission => permission.Name))
        {
            var cookie = await app.CookieAsync(role);
            foreach (var route in routes)
            {
                var status = await app.StatusAsync(route.Method, route.Path, cookie);
                Assert.True(status is not 401 and < 500, $"{route} answered {status}");
                Assert.Equal((role, route, route.Permission != role), (role, route, status == 403));
            }
        }
        var endpoints = ((IEndpointRouteBuilder)app.Web).DataSources.SelectMany(source => source.Endpoints);
        var mqEndpoints = endpoints
            .Cast<RouteEndpoint>()
            .Where(e => e.RoutePattern.RawText!.StartsWith("/mq", StringComparison.Ordinal));
        Assert.All(mqEndpoints, endpoint => Assert.Single(endpoint.Metadata.GetOrderedMetadata<Permission>()));
    }

    [Fact]
    public async Task A_permission_with_no_policy_is_refused_to_everyone_unless_RequireAuthorization_covers_it()
    {
        await using var app = await StartWithCookiesAsync(web =>
        {
            web.MapMq("/mq", mq => mq.PublishPolicy = "publish");
            web.MapMq("/both", mq => mq.PublishPolicy = "publish").RequireAuthorization("operators");
        });
        var both = await app.CookieAsync("operators,publish");

        Assert.Contains(
            "sets no OperatePolicy",
            await app.SendAsync("GET", "/mq/v1/backup", both).RefusedAsync(403, "denied")
        );
        Assert.Equal(403, await app.StatusAsync("GET", Q));
        Assert.Equal(202, await app.StatusAsync("POST", $"{Q}/messages", both));

        const string Messages = "/both/v1/queues/q/messages";
        Assert.Equal(200, await app.StatusAsync("GET", "/both/v1/queues", await app.CookieAsync("operators")));
        Assert.Equal(403, await app.StatusAsync("POST", Messages, await app.CookieAsync("operators")));
        Assert.Equal(403, await app.StatusAsync("POST", Messages, await app.CookieAsync("publish")));
        Assert.Equal(202, await app.StatusAsync("POST", Messages, both));
    }

    [Fact]
    public async Task An_enclosing_groups_policy_counts_and_AllowAnonymous_does_not_lift_it()
    {
        await using var app = await StartWithCookiesAsync(web =>
            web.MapGroup("/mq")
                .RequireAuthorization(policy => policy.RequireRole("operators"))
                .MapMq("")
                .AllowAnonymous()
        );

        Assert.Equal(401, await app.StatusAsync("GET", Q));
        Assert.Equal(200, await app.StatusAsync("GET", Q, await app.CookieAsync("operators"), Forwarded));
    }

    [Fact]
    public async Task A_fallback_policy_applies_but_opens_nothing_to_other_machines()
    {
        await using var app = await StartAsync(
            web =>
            {
                web.MapLogin();
                web.MapMq("/mq");
                web.MapMq("/anonymous").AllowAnonymous();
            },
            builder =>
            {
                Accounts.AddCookies(builder);
                var signedIn = new AuthorizationPolicyBuilder().RequireAuthenticatedUser().Build();
                builder.Services.AddAuthorizationBuilder().SetFallbackPolicy(signedIn);
            }
        );
        var customer = await app.CookieAsync("customers");

        Assert.Equal(401, await app.StatusAsync("GET", Q));
        Assert.Equal(200, await app.StatusAsync("GET", Q, customer));
        Assert.Equal(403, await app.StatusAsync("GET", Q, customer, Forwarded));
        Assert.Equal(200, await app.StatusAsync("GET", "/anonymous/v1/queues"));
        Assert.Equal(403, await app.StatusAsync("GET", "/anonymous/v1/queues", Forwarded));
    }

    [Fact]
    public async Task Without_the_authorization_middleware_the_policy_still_holds()
    {
        await using var app = await StartWithCookiesAsync(web =>
        {
            // The middleware that ASP.NET Core adds by itself runs before this, and sees no endpoint.
            web.UseRouting();
            web.MapMq("/mq").RequireAuthorization("operators");
        });

        Assert.Equal(401, await app.StatusAsync("POST", $"{Q}/messages"));
        Assert.Equal(0, (await app.Queue.GetStatusAsync()).Accepted);
        Assert.Equal(202, await app.StatusAsync("POST", $"{Q}/messages", await app.CookieAsync("operators")));
    }

    [Fact]
    public async Task The_applications_own_check_for_anonymous_endpoints_does_not_let_Mq_through()
    {
        await using var app = await StartAsync(web =>
        {
            web.Use(
                (context, next) =>
                {
                    if (context.GetEndpoint()?.Metadata.GetMetadata<IAllowAnonymous>() is not null)
                        return next(context);
                    context.Response.StatusCode = 418;
                    return Task.CompletedTask;
                }
            );
            web.MapMq("/mq");
        });

        Assert.Equal(418, await app.StatusAsync("GET", Q));
    }

    [Fact]
    public async Task A_policy_needs_no_authentication_scheme_and_endpoint_filters_run_after_it()
    {
        var filtered = 0;
        await using var app = await StartAsync(
            web =>
                web.MapMq("/mq")
                    .RequireAuthorization(policy =>
                        policy.RequireAssertion(check =>
                            ((HttpContext)check.Resource!).Request.Headers["Key"] == "right"
                        )
                    )
                    .AddEndpointFilter(
                        (invocation, next) =>
                        {
                            filtered++;
                            return next(invocation);
                        }
                    ),
            builder => builder.Services.AddAuthorization()
        );

        await app.SendAsync("GET", Q, ("Key", "wrong")).RefusedAsync(401, "denied");
        Assert.Equal(0, filtered);
        Assert.Equal(200, await app.StatusAsync("GET", Q, ("Key", "right")));
        Assert.Equal(1, filtered);
    }

    [Fact]
    public async Task A_cookie_opens_nothing_to_another_site_even_behind_a_proxy_that_ends_TLS()
    {
        await using var app = await StartWithCookiesAsync(web => web.MapMq("/mq").RequireAuthorization("operators"));
        var cookie = await app.CookieAsync("operators");
        var ownOrigin = ("Origin", "https://shop.example");
        var otherOrigin = ("Origin", "https://other.example");
        (string, string)[][] foreign =
        [
            [otherOrigin, ("Sec-Fetch-Site", "cross-site")],
            [("Sec-Fetch-Site", "same-site")],
            [otherOrigin, ("Host", "shop.example")],
            [otherOrigin, ("X-Forwarded-Host", "other.example"), ("X-Forwarded-Proto", "https")],
            [otherOrigin, ("Authorization", "Bearer anything")],
            [("Origin", "null")],
            [("Referer", "http://other.example/page"), ("Host", "shop.example")],
        ];

        foreach (var headers in foreign)
        {
            await app.SendAsync("POST", $"{Q}/messages", [cookie, .. headers]).RefusedAsync(403, "denied");
            await app.SendAsync("GET", $"{Q}/audit", [cookie, .. headers]).RefusedAsync(403, "denied");
        }

        Assert.Equal(
            202,
            await app.StatusAsync("POST", $"{Q}/messages", cookie, ownOrigin, ("Sec-Fetch-Site", "same-origin"))
        );
        Assert.Equal(202, await app.StatusAsync("POST", $"{Q}/messages", cookie, ownOrigin, ("Host", "shop.example")));
        Assert.Equal(2, (await app.Queue.GetStatusAsync()).Accepted);

        var ownPage = ("Referer", "http://shop.example/mq/");
        using var status = await app.SendAsync("GET", Q, cookie, ownPage, ("Host", "shop.example"));
        Assert.Equal(200, (int)status.StatusCode);
        Assert.Equal(["same-origin"], status.Headers.GetValues("Cross-Origin-Resource-Policy"));
        Assert.Contains(
            "The page is http://shop.example, and the Host is backend",
            await app.SendAsync("GET", Q, cookie, ownPage, ("Host", "backend")).RefusedAsync(403, "denied")
        );
    }

    [Fact]
    public async Task A_blank_policy_name_is_refused_at_the_start()
    {
        await using var app = new TestApp();

        var refusal = Assert.Throws<MqException>(() => app.Web.MapMq("/mq", mq => mq.WorkPolicy = ""));

        Assert.Contains("WorkPolicy is blank", refusal.Message);
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public async Task An_unknown_policy_is_refused_at_the_start(bool hasOtherPolicies)
    {
        await using var app = new TestApp(hasOtherPolicies ? Accounts.AddCookies : null);

        var refusal = Assert.Throws<MqException>(() => app.Web.MapMq("/mq", mq => mq.WorkPolicy = "wrok"));

        Assert.Contains("WorkPolicy is 'wrok'", refusal.Message);
    }

    private static void SetEveryPolicy(MqEndpointOptions mq)
    {
        mq.ReadPolicy = "read";
        mq.PublishPolicy = "publish";
        mq.WorkPolicy = "work";
        mq.OperatePolicy = "operate";
    }

    private static Task<TestApp> StartWithCookiesAsync(Action<WebApplication> map) =>
        StartAsync(
            web =>
            {
                web.MapLogin();
                map(web);
            },
            Accounts.AddCookies
        );
}
