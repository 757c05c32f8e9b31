using System.Text.Json;
using Microsoft.Playwright;
using static Microsoft.Playwright.Assertions;

namespace Mq.Host.Tests.AspNetCore.Dashboard;

public sealed partial class BrowserTests
{
    [BrowserFact]
    public async Task The_search_box_finds_an_order_by_its_key_or_else_in_its_body_and_says_which()
    {
        var queue = Shared.Queue("pull");
        await Host.PublishAsync(queue, "keyed", "key=1003");
        await Host.PublishAsync(queue, "refund of 1003");
        await Host.PublishAsync(queue, "order a&b=#?%");

        await rig.VisitAsync(queue, async page =>
        {
            await page.EnterAsync(SearchBox, "1003");
            await page.SaysAsync("Matched by key.");
            await Expect(BodiesOn(page)).ToHaveTextAsync(["keyed"]);
            await page.Link("Search the bodies too").ClickAsync();
            await Expect(BodiesOn(page)).ToHaveTextAsync(["refund of 1003"]);

            await page.EnterAsync(SearchBox, "a&b=#?%");
            await page.SaysAsync("Matched in the body.");
            await Expect(BodiesOn(page)).ToHaveTextAsync(["order a&b=#?%"]);

            await page.EnterAsync("Since", "yesterday");
            await page.SaysAsync("The host refused this search. since must be");
            await Expect(page.Part("Since")).ToBeFocusedAsync();
        });
    }

    [BrowserFact]
    public async Task A_count_leads_to_its_messages_newest_first_and_in_pages()
    {
        var queue = Shared.Queue("pull");
        await Shared.DeadLetterAsync(queue, "not waiting", "declined");
        await Host.PostAsync($"/v1/queues/{queue}/batches", """{"messages":[{"bodyBase64":"iVBO/w=="}]}""");
        await PublishNumberedAsync(queue, 51);

        await rig.VisitAsync(queue, async page =>
        {
            await page.Link("52 deliveries wait").ClickAsync();
            await Expect(BodiesOn(page)).ToHaveTextAsync(Enumerable.Range(2, 50).Reverse().Select(n => $"m{n}"));
            await page.Link("Older").ClickAsync();
            await Expect(BodiesOn(page)).ToHaveTextAsync(["m1", "4 B: 89 50 4e ff"]);
            await page.ReloadAsync();
            await Expect(BodiesOn(page)).ToHaveCountAsync(2);

            await page.Link("Overview").ClickAsync();
            await page.Part("Graph of consumers").GetByLabel("1 failed at work").Locator(".value").ClickAsync();
            await Expect(BodiesOn(page)).ToHaveTextAsync(["not waiting"]);
        });
    }

    [BrowserFact]
    public async Task A_long_search_shows_what_it_has_found_and_ends_when_it_is_stopped_or_left()
    {
        var queue = Shared.Queue("pull");
        await PublishNumberedAsync(queue, 3);

        await rig.VisitAsync(queue, async page =>
        {
            // The first step finds one message, and no later step is ever answered.
            await page.RouteAsync("**/messages?max=50&*", route => ContinueWithAsync(route, "max=50", "max=1"));
            await page.RouteAsync("**/messages?max=49&*", _ => { });
            await page.RunAndWaitForRequestAsync(() => page.Link("Messages").ClickAsync(), "**/messages?max=49&*");
            await Expect(BodiesOn(page)).ToHaveTextAsync(["m3"]);
            await Expect(page.Part("Progress of the search")).ToBeVisibleAsync();

            await AbortsRequestAsync(page, page.Button("Stop searching"));
            await page.SaysAsync("with 1 message found.");
            await page.RunAndWaitForRequestAsync(() => page.Button("Search on").ClickAsync(), "**/messages?max=49&*");
            await AbortsRequestAsync(page, page.Link("Overview"));
        });
    }

    private static ILocator BodiesOn(IPage page) => page.Part("Table of messages").Locator("code");

    private static Task ContinueWithAsync(IRoute route, string parameter, string replacement) =>
        route.ContinueAsync(
            new() { Url = route.Request.Url.Replace(parameter, replacement, StringComparison.Ordinal) }
        );

    private static async Task AbortsRequestAsync(IPage page, ILocator control)
    {
        var aborted = new TaskCompletionSource<string>();
        page.RequestFailed += (_, request) => aborted.TrySetResult(request.Url);
        await control.ClickAsync();
        Assert.Contains("/messages?", await aborted.Task.WaitAsync(TimeSpan.FromSeconds(30)));
    }

    /// <summary>Publishes the bodies m1, m2 and so on.</summary>
    private async Task PublishNumberedAsync(string queue, int count)
    {
        var messages = Enumerable.Range(1, count).Select(number => new { body = $"m{number}" });
        await Host.PostAsync($"/v1/queues/{queue}/batches", JsonSerializer.Serialize(new { messages }));
    }
}
