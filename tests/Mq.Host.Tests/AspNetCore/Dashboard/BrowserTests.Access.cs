using static Microsoft.Playwright.Assertions;

namespace Mq.Host.Tests.AspNetCore.Dashboard;

public sealed partial class BrowserTests
{
    [BrowserFact]
    public async Task The_page_offers_only_what_the_token_allows_and_says_who_acted()
    {
        await using var host = new HostProcess(
            """
            mq.http.tokens {
              shop { file = "shop.token", allow = [publish] }
              viewer { file = "viewer.token", allow = [read] }
              alice { file = "alice.token", allow = [read, publish, operate] }
            }
            mq.queues.q { consumers.approve.type = signal, schedules.yearly.cron = "0 2 1 1 *" }
            """
        );
        static string TokenOf(string name) => $"{name}-has-this-token-for-one-test-only";
        foreach (var name in new[] { "shop", "viewer", "alice" })
            await File.WriteAllTextAsync(host.PathOf($"{name}.token"), TokenOf(name));
        await host.StartAsync();
        host.Http.DefaultRequestHeaders.Authorization = new("Bearer", TokenOf("shop"));
        var id = await host.PublishAsync("q", "order");

        await rig.VisitAsync(
            "",
            async page =>
            {
                var buttons = page.Locator("main button:not([aria-pressed])");
                await page.EnterAsync("Token", TokenOf("shop"));
                await page.SaysAsync("You are signed in as shop, who may not read, which the dashboard needs.");

                await page.EnterAsync("Token", TokenOf("viewer"));
                await page.Part("Schedules").SaysAsync("yearly");
                await page.SaysAsync("Signed in as viewer");
                await Expect(buttons).ToHaveTextAsync(["Find"]);
                await page.Link("1 pending").ClickAsync();
                await Expect(buttons).ToHaveTextAsync(["Find", "Search", "Refresh"]);
                await page.Link(id).ClickAsync();
                await page.Part("Deliveries").SaysAsync("waits for a signal");
                await Expect(buttons).ToHaveTextAsync(["Find"]);

                await page.Button("Sign out").ClickAsync();
                await page.EnterAsync("Token", TokenOf("alice"));
                await Expect(buttons).ToHaveTextAsync(["Find", "Cancel", "Approve", "Reject"]);
                await page.ActAsync($"Cancel {id}", "Cancel 1 message");
                await page.Part("Timeline").SaysAsync("by alice");
                await page.Link("Overview").ClickAsync();
                await page.Part("Recent activity").SaysAsync("by alice");
            },
            host
        );
    }
}
