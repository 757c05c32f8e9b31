using static Microsoft.Playwright.Assertions;

namespace Mq.Host.Tests.AspNetCore.Dashboard;

public sealed partial class BrowserTests
{
    [BrowserFact]
    public async Task An_operator_finds_a_message_that_waits_for_a_signal_and_approves_it()
    {
        var queue = await QueueWithApprovalAsync();
        var id = await Host.PublishAsync(queue, "order");

        await rig.VisitAsync(queue, async page =>
        {
            await page.Part("Table of consumers").SaysAsync("1 awaiting signal");
            await page.Part("Graph of consumers").SaysAsync("1 awaiting signal");
            await page.SaysAsync("No consumer has a lasting backlog. Some deliveries wait for a time or a signal.");
            await page.Part("Recent activity").GetByText(id).First.ClickAsync();
            await page.Part("Signal for approve").SaysAsync("The wait times out at");
            await page.Part("Result or reason").FillAsync(Markup);
            await page.Button("Approve at approve").ClickAsync();

            await page.Part("Deliveries").SaysAsync($"{Markup}approved");
            await page.Part("Deliveries").SaysAsync("waits for its consumer's delay");
            await Expect(page.Part("Signal for approve")).ToHaveCountAsync(0);
            await page.GetByText("Overview").ClickAsync();
            await page.Part("Graph of consumers").SaysAsync("1 delayed");
        });
    }

    [BrowserFact]
    public async Task A_message_that_is_sent_for_later_is_rejected_early_and_Enter_approves_nothing()
    {
        var queue = await QueueWithApprovalAsync();

        await rig.VisitAsync(queue, async page =>
        {
            await page.Part("Body").FillAsync("order");
            await page.GetByText("Key, group and times").ClickAsync();
            await page.Part("Group").FillAsync("a&b");
            await page.Part("Start at").FillAsync("2130-01-31T09:00");
            await page.Part("Expires after").FillAsync("1h");
            await page.Button("Send").ClickAsync();
            await page.GetByText("Open it").ClickAsync();
            await Expect(page.Part("Properties").Locator("dt")).ToHaveTextAsync(["accepted", "at", "expires", "group"]);
            await page.Part("Properties").SaysAsync("2130 09:00:00");
            await page.Part("Properties").SaysAsync("a&b");

            await page.EnterAsync("Result or reason", "over budget");
            await page.Button("Reject at approve").ClickAsync();

            await page.Part("Deliveries").SaysAsync("rejected");
            await page.Part("Timeline").SaysAsync("over budget");
        });
    }

    [BrowserFact]
    public async Task The_name_of_who_gave_a_signal_is_shown_as_text()
    {
        var queue = await QueueWithApprovalAsync();
        var id = await Host.PublishAsync(queue, "order");
        await Host.PostAsync($"/v1/queues/{queue}/consumers/approve/signal?id={id}", $$"""{"by":"{{Markup}}"}""");

        await rig.VisitAsync(queue, async page =>
        {
            await page.Part("Recent activity").SaysAsync($"by {Markup}");
            await page.EnterAsync(SearchBox, id);
            await page.Part("Deliveries").SaysAsync($"approved by {Markup}");
            await page.Part("Timeline").SaysAsync($"by {Markup}");
        });
    }

    private async Task<string> QueueWithApprovalAsync()
    {
        const string Graph = """
            {"consumers":{"approve":{"type":"signal","timeout":"2d"},"work":{"after":["approve"],"delay":"1h"}}}
            """;
        var queue = Shared.Queue("pull");
        using var response = await Shared.SendAsync("PUT", $"/v1/queues/{queue}/consumers", Graph);
        response.EnsureSuccessStatusCode();
        return queue;
    }
}
