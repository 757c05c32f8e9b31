using System.Diagnostics;
using System.Net;
using System.Net.Http.Json;
using System.Text.Json;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Http;
using static Mq.Host.Tests.AspNetCore.Embedded.TestApp;

namespace Mq.Host.Tests.AspNetCore.Embedded;

public sealed class PrefixTests
{
    [Theory]
    [InlineData("", "", "/mq", "/mq")]
    [InlineData("", "", "ops/mq/", "/ops/mq")]
    [InlineData("", "", "", "")]
    [InlineData("", "", "/", "")]
    [InlineData("", "/admin/{tenant}", "/mq", "/admin/north/mq")]
    [InlineData("/shop", "/admin", "/mq", "/shop/admin/mq")]
    [InlineData("/shop", "", "", "/shop")]
    public async Task The_API_and_the_dashboard_work_under_any_prefix(
        string pathBase,
        string group,
        string prefix,
        string path
    )
    {
        await using var app = await StartAsync(web =>
        {
            web.UsePathBase(pathBase);
            web.UseRouting();
            web.MapGroup(group).MapMq(prefix);
        });

        using var published = await app.PostAsync($"{path}/v1/queues/q/messages", "hello");

        var id = (await published.Content.ReadFromJsonAsync<JsonElement>()).Text("id");
        Assert.Equal($"{path}/v1/queues/q/messages/{id}", published.Headers.Location!.OriginalString);
        Assert.Equal("hello", (await app.GetJsonAsync(published.Headers.Location.OriginalString)).Text("body"));
        await AssertDashboardAsync(app.Url + path);
        await app.SendAsync("GET", $"{path}/v1/queues/q/nothing").RefusedAsync(404, null);
        await app.SendAsync("GET", $"{path}/v1/queues/q/batches").RefusedAsync(405, null);
    }

    [Fact]
    public async Task Behind_a_proxy_that_strips_a_prefix_every_link_leads_back_through_the_proxy()
    {
        await using var app = await StartAsync(
            web =>
            {
                web.MapLogin();
                web.MapMq("/mq").RequireAuthorization("operators");
            },
            Accounts.AddTokens
        );
        await using var proxy = await StrippingProxy.StartAsync(app);
        using var http = ClientOf(proxy.Url);
        http.DefaultRequestHeaders.Authorization = new("Bearer", await app.TokenAsync("operators"));

        foreach (var route in new[] { "messages", "messages/" })
        {
            var url = new Uri($"{proxy.Url}{Q}/{route}");
            using var published = await http.PostAsync(url, new StringContent("hello"));
            var location = new Uri(url, published.Headers.Location!);
            Assert.StartsWith($"{proxy.Url}{Q}/messages/", location.AbsoluteUri);
            Assert.Equal("hello", (await http.GetFromJsonAsync<JsonElement>(location)).Text("body"));
        }
        var documentUrl = new Uri($"{proxy.Url}/mq/openapi/v1.json");
        var server = (await http.GetFromJsonAsync<JsonElement>(documentUrl)).GetProperty("servers")[0].Text("url");
        Assert.Equal($"{proxy.Url}/mq/", new Uri(documentUrl, server).AbsoluteUri);
        await AssertDashboardAsync($"{proxy.Url}/mq", http);
    }

    [Fact]
    public async Task Unknown_routes_get_a_problem_but_the_application_keeps_its_own()
    {
        await using var app = await StartAsync(web =>
        {
            web.MapMq("/mq");
            web.MapGet("/mq/custom", () => "custom");
            web.MapFallback(() => "fallback");
        });

        Assert.Contains("There is no route GET /mq/v2", await app.SendAsync("GET", "/mq/v2").RefusedAsync(404, null));
        await app.SendAsync("GET", "/mq/assets/missing.js").RefusedAsync(404, null);
        Assert.Equal("custom", await app.Http.GetStringAsync("/mq/custom"));
        Assert.Equal("fallback", await app.Http.GetStringAsync("/mqtt"));
    }

    [Fact]
    public async Task With_no_prefix_the_application_keeps_its_home_page_and_every_other_path()
    {
        await using var app = await StartAsync(web =>
        {
            web.MapMq("");
            // The conventional routes of MVC have an order above zero.
            web.MapGet("/", () => "home").WithOrder(2);
            web.MapFallback("{**path}", () => "fallback");
        });

        Assert.Equal("home", await app.Http.GetStringAsync("/"));
        Assert.Equal("fallback", await app.Http.GetStringAsync("/assets/site.css"));
        Assert.Equal("fallback", await app.Http.GetStringAsync("/v1/orders"));
        Assert.Equal("q", (await app.GetJsonAsync("/v1/queues/q")).Text("name"));
    }

    [Fact]
    public async Task A_prefix_may_not_use_the_name_of_one_of_Mqs_route_parameters()
    {
        await using var app = new TestApp();

        var refusal = Assert.Throws<MqException>(() => app.Web.MapMq("/tenants/{Id:int}/mq"));

        Assert.Contains("the parameter 'Id'", refusal.Message);
    }

    [Fact]
    public async Task The_command_line_takes_neither_a_page_nor_a_redirect_for_an_answer()
    {
        await using var app = await StartAsync(web =>
        {
            web.MapGet("/mq/v1/queues", () => Results.Redirect("/login"));
            web.MapFallback(() => Results.Content("<p>The shop</p>", "text/html"));
        });

        (await app.RunMqAsync(["pause", "q", "work"])).Failed(1, "ends in its prefix");
        (await app.RunMqAsync(["audit", "q"])).Failed(1, "ends in its prefix");
        (await app.RunMqAsync(["status"])).Failed(1, "a redirect to /login");
    }

    [ToolFact("python3")]
    public async Task The_command_line_and_the_sample_worker_work_against_a_prefix()
    {
        await using var app = await StartAsync(web => web.MapMq("/mq"));
        var script = Path.Combine(AppContext.BaseDirectory, "worker.py");
        var start = new ProcessStartInfo("python3", [script, $"{app.Url}/mq", "q", "work"]);
        start.Environment["no_proxy"] = "*";
        using var worker = Process.Start(start)!;
        try
        {
            var sent = await app.RunMqAsync(["send", "q", "[100, 20, 3]", "--wait", "processed"]);

            Assert.Contains("123", sent.Succeeded());
            Assert.Contains("1 completed", (await app.RunMqAsync(["status"])).Succeeded());
            Assert.Contains("\"result\":\"123\"", (await app.RunMqAsync(["audit", "q"])).Succeeded());
        }
        finally
        {
            worker.Kill();
        }
    }

    /// <summary>Opens the URL with no trailing slash as a browser would, and then the page's script.</summary>
    private static async Task AssertDashboardAsync(string url, HttpClient? client = null)
    {
        using var anonymous = ClientOf(url);
        var http = client ?? anonymous;
        var pageUrl = new Uri(url);
        using var first = await http.GetAsync(pageUrl);
        if (first.StatusCode == HttpStatusCode.Found)
            pageUrl = new Uri(pageUrl, first.Headers.Location!);

        Assert.Equal($"{url}/", pageUrl.AbsoluteUri);
        Assert.Contains("src=\"assets/main.js\"", await http.GetStringAsync(pageUrl));
        Assert.Contains("import", await http.GetStringAsync(new Uri(pageUrl, "assets/main.js")));
    }
}
