using static Microsoft.Playwright.Assertions;

namespace Mq.Host.Tests.AspNetCore.Dashboard;

public sealed partial class BrowserTests
{
    [BrowserFact]
    public async Task The_first_page_has_the_troubled_queues_first_and_holds_their_order_under_the_pointer()
    {
        // Other tests leave their queues in trouble too, so the page is narrowed to the queues of one kind.
        await Host.PublishAsync("grouped2", "order");
        var lease = Assert.Single(await Shared.TakeAsync("grouped2")).Text("lease");
        var failure = $$"""{"items":[{"lease":"{{lease}}","error":"declined","permanent":true}]}""";
        await Host.PostAsync("/v1/queues/grouped2/consumers/work/nack", failure);

        await rig.VisitAsync("", async page =>
        {
            var rows = page.Part("Table of queues").Locator("tbody tr");
            await page.Part("Filter by name").FillAsync("GROUPED");
            await Expect(rows.Locator("th")).ToHaveTextAsync(["grouped2", "grouped1", "grouped3"]);
            await Expect(page.Part("Queues").Locator("a")).ToHaveCountAsync(1);

            await rows.First.HoverAsync();
            await Host.PublishAsync("grouped3", "order");
            await rows.Last.SaysAsync("grouped3held up");
            await page.Mouse.MoveAsync(0, 0);
            await Expect(rows.Locator("th")).ToHaveTextAsync(["grouped3", "grouped2", "grouped1"]);

            await page.Link("1 dead in grouped2").ClickAsync();
            await page.Part("Table of messages").SaysAsync("declined");
        });
    }
}
