using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Http;
using Microsoft.Extensions.DependencyInjection;
using static Mq.Host.Tests.AspNetCore.Embedded.TestApp;

namespace Mq.Host.Tests.AspNetCore.Embedded;

public sealed class AccessRouteTests
{
    private const string Access = "/mq/v1/access";

    [Fact]
    public async Task A_user_learns_which_of_the_applications_policies_let_them_in()
    {
        await using var app = await StartAsync(
            web =>
            {
                web.MapLogin();
                web.MapMq("/mq", mq =>
                {
                    mq.PublishPolicy = "publish";
                    mq.OperatePolicy = "operate";
                });
            },
            Accounts.AddTokens
        );

        Assert.Equal(
            """{"name":"ann","allow":["publish"]}""",
            await AskAsync(app, await BearerAsync(app, "publish,read"))
        );
        Assert.Equal(
            """{"name":"ann","allow":["operate","signal"]}""",
            await AskAsync(app, await BearerAsync(app, "operate"))
        );
        await app.SendAsync("GET", Access, await BearerAsync(app, "read")).RefusedAsync(403, "denied");
        await app.SendAsync("GET", Access).RefusedAsync(401, "denied");
    }

    [Fact]
    public async Task A_policy_for_all_routes_counts_with_each_permissions_own_and_sees_the_routes_method()
    {
        await using var app = await StartAsync(
            web =>
            {
                web.MapLogin();
                web.MapMq("/mq", mq => mq.WorkPolicy = "work")
                    .RequireAuthorization(policy =>
                        policy.RequireAssertion(check =>
                            ((HttpContext)check.Resource!).Request.Method == "GET" || check.User.IsInRole("operators")
                        )
                    );
            },
            Accounts.AddTokens
        );

        Assert.Equal("""{"name":"ann","allow":["read"]}""", await AskAsync(app, await BearerAsync(app, "work")));
        Assert.Equal(
            """{"name":"ann","allow":["read","publish","operate","signal"]}""",
            await AskAsync(app, await BearerAsync(app, "operators"))
        );
    }

    [Fact]
    public async Task The_user_of_one_policys_scheme_does_not_count_for_the_next_policy()
    {
        await using var app = await StartAsync(
            web =>
            {
                web.MapLogin();
                web.MapMq("/mq", mq =>
                {
                    mq.ReadPolicy = "bearers";
                    mq.OperatePolicy = "operate";
                });
            },
            builder =>
            {
                Accounts.AddTokens(builder);
                builder
                    .Services.AddAuthentication(schemes => schemes.DefaultAuthenticateScheme = "Cookies")
                    .AddCookie();
                builder
                    .Services.AddAuthorizationBuilder()
                    .AddPolicy("bearers", policy =>
                        policy.AddAuthenticationSchemes("BearerToken").RequireRole("operate")
                    );
            }
        );
        var bearer = await BearerAsync(app, "operate");

        Assert.Equal("""{"name":"ann","allow":["read"]}""", await AskAsync(app, bearer));
        Assert.Equal(401, await app.StatusAsync("POST", $"{Q}/consumers/work/pause", bearer));
    }

    [Fact]
    public async Task With_no_authorization_only_a_local_caller_may_ask()
    {
        await using var app = await StartAsync(web => web.MapMq("/mq"));

        Assert.Equal("""{"allow":["read","publish","work","operate","signal"]}""", await AskAsync(app));
        await app.SendAsync("GET", Access, ("X-Forwarded-For", "192.0.2.1")).RefusedAsync(403, "denied");
        await app.SendAsync("GET", Access, ("Sec-Fetch-Site", "cross-site")).RefusedAsync(403, "denied");
    }

    [Fact]
    public async Task The_audit_log_names_the_applications_user_and_not_the_connections_last_one()
    {
        await using var app = await StartAsync(
            web =>
            {
                web.MapLogin();
                web.MapMq("/mq").RequireAuthorization("operators");
            },
            Accounts.AddTokens
        );
        var nameless = ("Authorization", $"Bearer {await app.TokenAsync("operators")}");

        await app.StatusAsync("POST", $"{Q}/consumers/work/pause", await BearerAsync(app, "operators"));
        await app.StatusAsync("POST", $"{Q}/consumers/work/resume", nameless);

        var changes = await app.Queue.ReadAuditAsync().Where(entry => entry.Event != "registered").ToListAsync();
        Assert.Equal([("paused", "ann"), ("resumed", null)], changes.Select(entry => (entry.Event, entry.By)));
    }

    private static async Task<(string, string)> BearerAsync(TestApp app, string roles) =>
        ("Authorization", $"Bearer {await app.TokenAsync(roles, name: "ann")}");

    private static async Task<string> AskAsync(TestApp app, params (string, string)[] headers)
    {
        using var response = await app.SendAsync("GET", Access, headers);
        return await response.Content.ReadAsStringAsync();
    }
}
