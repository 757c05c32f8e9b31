using System.Text.Json;
using static Microsoft.Playwright.Assertions;

namespace Mq.Host.Tests.AspNetCore.Dashboard;

public sealed partial class BrowserTests
{
    [BrowserFact]
    public async Task An_action_on_all_that_match_waits_for_a_confirmation_and_takes_only_what_it_counted()
    {
        var queue = Shared.Queue("pull");
        await Shared.DeadLetterAsync(queue, "m0", "declined");
        await PublishNumberedAsync(queue, 60);
        await Host.PublishAsync(queue, "other");

        await rig.VisitAsync($"{queue}/messages?contains=m", async page =>
        {
            await page.Button("Cancel all").PressAsync("Enter");
            await page.SaysAsync("Cancel 60 messages?");
            await Expect(page.Button("Retry all now")).ToHaveCountAsync(0);
            await Expect(page.Button("Go back")).ToBeFocusedAsync();
            await page.Keyboard.PressAsync("Escape");
            await Expect(page.Button("Cancel all")).ToBeFocusedAsync();

            await page.Keyboard.PressAsync("Enter");
            await page.SaysAsync("Cancel 60 messages?");
            await Host.PublishAsync(queue, "m, but too late");
            await Shared.SettleAsync(queue, "ack", Assert.Single(await Shared.TakeAsync(queue)));
            await page.Button("Cancel 60 messages").ClickAsync();
            await page.SaysAsync("Cancelled 59 messages. 1 was no longer pending.");
            await page.Part("Table of messages").SaysAsync("cancelled");
        });

        var status = await Host.GetAsync($"/v1/queues/{queue}");
        Assert.Equal((2, 1), (status.Number("depth"), status.Number("dead")));
    }

    [BrowserFact]
    public async Task The_second_click_of_a_double_click_confirms_nothing()
    {
        var queue = Shared.Queue("pull");
        var id = await Host.PublishAsync(queue, "order");

        await rig.VisitAsync($"{queue}/messages", async page =>
        {
            await page.Button($"Cancel {id}").ClickAsync();
            await page.Button("Cancel 1 message").HoverAsync();
            await page.Mouse.DownAsync(new() { ClickCount = 2 });
            await page.Mouse.UpAsync(new() { ClickCount = 2 });

            await page.Button("Cancel 1 message").PressAsync("Enter");
            await page.SaysAsync("Cancelled 1 message.");
        });
    }

    [BrowserFact]
    public async Task A_backoff_is_ended_from_the_list()
    {
        var queue = Shared.Queue("empty");
        await Shared.SendAsync("PUT", $"/v1/queues/{queue}/consumers/work", """{"retry":{"backoff":"1h"}}""");
        var id = await Host.PublishAsync(queue, "order");
        await Shared.SettleAsync(queue, "nack", Assert.Single(await Shared.TakeAsync(queue)), "busy");

        await rig.VisitAsync($"{queue}/messages?delivery=retrying", async page =>
        {
            await Expect(page.Button("Retry all now")).ToBeVisibleAsync();
            await page.ActAsync($"Retry now {id}", "Retry 1 message");
            await page.SaysAsync("Ended 1 backoff.");
            await page.SaysAsync("No message matches.");
        });

        Assert.Equal(2, Assert.Single(await Shared.TakeAsync(queue)).Number("attempt"));
    }

    [BrowserFact]
    public async Task A_redrive_takes_the_oldest_first_and_says_how_many_found_no_room()
    {
        var queue = Shared.Queue("small");
        var oldest = await Shared.DeadLetterAsync(queue, "a", "declined");
        await Shared.DeadLetterAsync(queue, "b", "declined");
        await PublishNumberedAsync(queue, 4);

        await rig.VisitAsync($"{queue}/messages?state=dead", async page =>
        {
            await page.RouteAsync("**/redrive?*", route => ContinueWithAsync(route, "timeout=5s", "timeout=0s"));
            await page.ActAsync("Redrive all", "Redrive 2 messages");
            await page.SaysAsync("Redrove 1 message. The queue had no room for 1 more, which stay dead.");
        });

        Assert.Equal("pending", (await Host.GetAsync($"/v1/queues/{queue}/messages/{oldest}")).Text("state"));
    }

    [BrowserFact]
    public async Task A_redrive_whose_connection_fails_midway_says_what_was_done_and_what_is_unknown()
    {
        var queue = Shared.Queue("pull");
        await PublishNumberedAsync(queue, 600);
        var items = (await Shared.TakeAsync(queue, "max=600")).Select(taken => new { lease = taken.Text("lease") });
        await Host.PostAsync($"/v1/queues/{queue}/consumers/work/nack", JsonSerializer.Serialize(new { items }));

        await rig.VisitAsync($"{queue}/dead", async page =>
        {
            var batches = 0;
            await page.RouteAsync("**/redrive?*", route => ++batches == 1 ? route.ContinueAsync() : route.AbortAsync());
            await page.ActAsync("Redrive 600", "Redrive 600 messages");
            await page.SaysAsync(
                "Redrove 500 messages. A request failed: The host does not answer. "
                    + "The outcome for 100 messages is unknown."
            );
            await Expect(page.Button("Redrive 100")).ToBeVisibleAsync();
        });
    }
}
