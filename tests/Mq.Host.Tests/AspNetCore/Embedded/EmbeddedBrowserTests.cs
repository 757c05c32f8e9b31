using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Http;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Playwright;
using Mq.Host.Tests.AspNetCore.Dashboard;
using static Microsoft.Playwright.Assertions;
using static Mq.Host.Tests.AspNetCore.Embedded.TestApp;

namespace Mq.Host.Tests.AspNetCore.Embedded;

public sealed class EmbeddedBrowserTests(BrowserRig rig) : IClassFixture<BrowserRig>
{
    private const string LoginLink = "Log in to the shop";

    [BrowserFact]
    public async Task The_dashboard_opens_after_the_applications_login_and_offers_it_again_when_the_session_ends()
    {
        await using var app = await StartAsync(MapForOperators, Accounts.AddCookies);

        await rig.VisitAsync($"{app.Url}/mq", async page =>
        {
            await page.GetByText(LoginLink).ClickAsync();
            await page.Part("Body").FillAsync("from the browser");
            await page.Button("Send").ClickAsync();
            await page.GetByText("Open it").ClickAsync();
            await page.Part("Body").SaysAsync("from the browser");
            Assert.StartsWith($"{app.Url}/mq/#/q/messages/", page.Url);

            await page.Context.ClearCookiesAsync();
            // The page reconnects, as it does when its tab is shown again.
            await page.EvaluateAsync("document.dispatchEvent(new Event('visibilitychange'))");
            await page.Button("Sign in").ClickAsync();
            await page.SaysAsync(LoginLink);
        });
    }

    [BrowserFact]
    public async Task Behind_a_proxy_the_dashboard_asks_for_a_bearer_token_until_one_may_read()
    {
        await using var app = await StartAsync(MapForOperators, Accounts.AddTokens);
        await using var proxy = await StrippingProxy.StartAsync(app);

        await rig.VisitAsync($"{proxy.Url}/mq", async page =>
        {
            await page.SaysAsync("This host needs a token");
            await page.EnterAsync("Token", await app.TokenAsync("customers"));
            await page.SaysAsync("may not read");
            await page.EnterAsync("Token", await app.TokenAsync("operators"));
            await page.Part("Body").FillAsync("through the proxy");
            await page.Button("Send").ClickAsync();
            await page.GetByText("Open it").ClickAsync();
            await page.Part("Body").SaysAsync("through the proxy");
        });
    }

    [BrowserFact]
    public async Task A_page_on_another_port_cannot_use_an_operators_cookie_although_CORS_allows_everything()
    {
        await using var app = await StartAsync(
            web =>
            {
                web.UseCors(cors =>
                    cors.SetIsOriginAllowed(_ => true).AllowAnyHeader().AllowAnyMethod().AllowCredentials()
                );
                MapForOperators(web);
                web.MapPost("/own", () => "the cookie came").RequireAuthorization("operators");
            },
            builder =>
            {
                Accounts.AddCookies(builder);
                builder.Services.AddCors();
            }
        );
        await using var foreign = CreateBuilder().Build();
        var form = $"<form method=post action='{app.Url}{Q}/messages'><button name=a value=b>Win</button></form>";
        foreign.MapGet("/", () => Results.Content(form, "text/html"));
        await foreign.StartAsync();

        await rig.VisitAsync($"{app.Url}/mq/", async page =>
        {
            await page.GetByText(LoginLink).ClickAsync();
            await page.SaysAsync("No message has come yet.");
            await page.GotoAsync(foreign.Urls.First());

            Task<string> FetchAsync(string path, string options) =>
                page.EvaluateAsync<string>(
                    $"fetch('{app.Url}{path}', {{ credentials: 'include', {options} }}).then(answer => answer.text())"
                );

            Assert.Equal("the cookie came", await FetchAsync("/own", "method: 'POST'"));
            Assert.Contains("another origin", await FetchAsync($"{Q}/audit", ""));
            Assert.Contains("another origin", await FetchAsync($"{Q}/consumers/work", "method: 'DELETE'"));
            await Assert.ThrowsAsync<PlaywrightException>(() =>
                FetchAsync($"{Q}/messages", "method: 'POST', mode: 'no-cors', body: 'm'")
            );
            await page.Button("Win").ClickAsync();
            await page.SaysAsync("another origin");
        });

        var status = await app.Queue.GetStatusAsync();
        Assert.Equal(0, status.Accepted);
        Assert.Single(status.Consumers);
    }

    [BrowserFact]
    public async Task A_message_is_sent_as_a_chosen_type_and_its_failures_causes_unfold_as_text()
    {
        const string Cause = "<b>the card has expired</b>";
        await using var app = await StartAsync(
            web => web.MapMq("/mq"),
            queue: queue =>
                queue
                    .Type<Placed>("order-placed")
                    .Type<Cancelled>("order-cancelled")
                    .Consumer(
                        "charge",
                        void (Delivery _) =>
                            throw new InvalidOperationException("Not charged.", new IOException(Cause)),
                        consumer => consumer.Retry(attempts: 1)
                    )
        );
        await app.Queue.RemoveConsumerAsync("work");

        await rig.VisitAsync($"{app.Url}/mq/", async page =>
        {
            await page.Part("Type").SelectOptionAsync("order-cancelled");
            await page.Part("Body").FillAsync("""{"id":1}""");
            await page.Button("Send").ClickAsync();
            await page.GetByText("Open it").ClickAsync();
            await page.Part("Headers").SaysAsync("order-cancelled");

            var stack = page.Part("Deliveries").Locator("pre");
            await stack.SaysAsync(Cause);
            await Expect(stack).ToBeHiddenAsync();
            await page.Part("Deliveries").GetByText("Causes and stack").ClickAsync();
            // The page is drawn again, as it is with each update.
            await page.EvaluateAsync("window.dispatchEvent(new Event('resize'))");
            await Expect(stack).ToBeVisibleAsync();
            await page.Part("Timeline").Locator("pre").SaysAsync(Cause);

            await page.GotoAsync($"{app.Url}/mq/#/q/dead");
            await page.Part("Failed at charge").Locator("pre").SaysAsync(Cause);
        });
    }

    private static void MapForOperators(WebApplication web)
    {
        web.MapLogin();
        web.MapMq("/mq").RequireAuthorization("operators");
    }

    private sealed record Placed(int Id);

    private sealed record Cancelled(int Id);
}
