using System.Text.Json;
using static Microsoft.Playwright.Assertions;

namespace Mq.Host.Tests.AspNetCore.Dashboard;

public sealed partial class BrowserTests(DashboardRig rig) : IClassFixture<DashboardRig>
{
    private const string Markup = "<img src=x onerror=alert(1)></pre><script>alert(2)</script>&amp;";

    private const string SearchBox = "Id, key or text";

    private SharedHost Shared => rig.Shared;

    private HostProcess Host => rig.Shared.Host;

    [BrowserFact]
    public Task A_test_message_is_sent_and_its_page_follows_it_to_completion()
    {
        var queue = Shared.Queue("pull");
        return rig.VisitAsync(queue, async page =>
        {
            await page.SaysAsync("No message has come yet.");
            await page.Part("Body").FillAsync("typed before an update");
            await Host.PostAsync($"/v1/queues/{queue}/consumers/work/pause");
            await page.Part("Recent activity").SaysAsync("paused");
            await page.Button("Send").ClickAsync();
            await page.GetByText("Open it").ClickAsync();
            await page.Part("Body").SaysAsync("typed before an update");
            await page.Part("Deliveries").SaysAsync("its consumer, which is paused");

            await Host.PostAsync($"/v1/queues/{queue}/consumers/work/resume");
            await Shared.SettleAsync(queue, "ack", Assert.Single(await Shared.TakeAsync(queue)));
            await page.Part("Timeline").SaysAsync("completed");
            await page.GetByText("Overview").ClickAsync();
            await Expect(page.Part("Latency").Locator(".line"))
                .ToHaveAttributeAsync("d", new System.Text.RegularExpressions.Regex(@"^M[\d.]+,[\d.]+"));
        });
    }

    [BrowserFact]
    public async Task A_full_group_is_shown_and_its_name_stays_text()
    {
        await using var host = await HostProcess.StartAsync(
            "mq.queues.q { group-capacity = 1, consumers.approve.type = signal }"
        );
        var client = new MqClient(host.Url);
        await using (client)
            await client["q"].PublishAsync(new Message("m") { Group = Markup });

        await rig.VisitAsync(
            "q",
            async page =>
            {
                await page.SaysAsync($"Group {Markup} is full.");
                await page.Part("Table of largest-groups").SaysAsync("1 of 1");
            },
            host
        );
    }

    [BrowserFact]
    public async Task An_open_breaker_and_a_queue_that_is_no_longer_declared_are_shown()
    {
        await using var host = await HostProcess.StartAsync("mq.queues.old {}");
        await host.PublishAsync("old", "left behind");
        await host.TerminateAsync();
        await File.WriteAllTextAsync(
            host.PathOf("mq.conf"),
            "mq.queues.q.consumers.charge { type = exec, command = [false], breaker.failures = 1 }"
        );
        await host.StartAsync();
        await host.PublishAsync("q", "m");

        await rig.VisitAsync(
            "q",
            async page =>
            {
                await page.SaysAsync("The breaker of charge is open.");
                await page.Part("Graph of consumers").SaysAsync("breaker open");
                await page.SaysAsync("The queue old is no longer declared. The store holds 1 unfinished message");
            },
            host
        );
    }

    [BrowserFact]
    public async Task The_bottleneck_is_the_consumer_that_holds_deliveries_back_and_the_keyboard_pauses_it()
    {
        var queue = Shared.Queue("small");
        await Shared.SendAsync("PUT", $"/v1/queues/{queue}/consumers/after", """{"after":["work"]}""");
        await Host.PostAsync(
            $"/v1/queues/{queue}/batches",
            JsonSerializer.Serialize(new { messages = Enumerable.Repeat(new { body = "x" }, 5) })
        );
        await rig.VisitAsync(queue, async page =>
        {
            await page.SaysAsync(
                "The queue is full. work is the bottleneck. 5 deliveries wait for it. No worker is taking them."
            );
            await page.Part("Depth").SaysAsync("5 of 5");
            await Expect(page.Locator(".node.bottleneck .name")).ToHaveTextAsync("work");
            await page.Button("Pause work").PressAsync("Enter");
            await page.SaysAsync("It is paused.");
            await Expect(page.Button("Resume work")).ToBeFocusedAsync();
            await page.Keyboard.PressAsync("Space");
            await Host.WaitForStatusAsync(queue, status => !status.At("consumers.work.paused").GetBoolean());
        });
    }

    [BrowserFact]
    public async Task Markup_in_a_body_header_error_or_id_stays_text_and_a_redrive_takes_one_group()
    {
        var queue = Shared.Queue("pull");
        var batch = JsonSerializer.Serialize(
            new
            {
                messages = new[]
                {
                    new
                    {
                        body = Markup,
                        key = Markup,
                        headers = new { note = Markup },
                    },
                },
            }
        );
        var id = (await Host.PostAsync($"/v1/queues/{queue}/batches", batch)).At("ids")[0].GetString()!;
        await Shared.SettleAsync(queue, "nack", Assert.Single(await Shared.TakeAsync(queue)), Markup);
        await Shared.DeadLetterAsync(queue, "a", "card 17 was declined");
        await Shared.DeadLetterAsync(queue, "b", "card 4711 was declined");
        await rig.VisitAsync(queue, async page =>
        {
            await page.Part("Recent activity").SaysAsync(Markup);
            await page.OpenAsync($"{queue}/messages/{Uri.EscapeDataString(Markup)}");
            await page.SaysAsync("has no message '<img src=x");
            await page.OpenAsync($"{queue}/messages/..");
            await page.SaysAsync("That is not a message id.");
            await page.EnterAsync(SearchBox, Markup);
            await page.SaysAsync($"These messages have the key {Markup}.");
            await page.Part("Messages").SaysAsync($"{Markup}key {Markup}");
            await page.EnterAsync(SearchBox, $" {id} ");
            foreach (var part in "Body Headers Properties Deliveries Timeline".Split(' '))
                await page.Part(part).SaysAsync(Markup);

            await page.Part("Views").GetByText("Dead letters").ClickAsync();
            await page.Part("Failed at work").SaysAsync("card # was declinedFor example: card 17 was declined");
            await page.ActAsync("Redrive 2", "Redrive 2 messages");
            await page.SaysAsync("Redrove 2 messages.");
            await Expect(page.Locator(".groups li")).ToHaveCountAsync(1);
            await page.Part("Failed at work").SaysAsync(Markup);
            await page.ActAsync("Discard 1", "Discard 1 message");
            await page.Part("Dead letters").SaysAsync("There are none.");
        });
    }

    [BrowserFact]
    public async Task Thirty_consumers_do_not_overlap_or_widen_a_narrow_dark_window()
    {
        var queue = Shared.Queue("empty");
        await rig.VisitAsync(queue, async page =>
        {
            await page.SaysAsync("There are no consumers.");
            var consumers = Enumerable
                .Range(0, 30)
                .ToDictionary(
                    i => $"c{i}",
                    i => new { after = new[] { i / 2, i / 7 }.Where(j => j < i).Distinct().Select(j => $"c{j}") }
                );
            await Shared.SendAsync("PUT", $"/v1/queues/{queue}/consumers", JsonSerializer.Serialize(new { consumers }));
            await page.SetViewportSizeAsync(360, 700);
            await page.EmulateMediaAsync(new() { ColorScheme = Microsoft.Playwright.ColorScheme.Dark });
            await Expect(page.Locator(".node")).ToHaveCountAsync(30);
            await Expect(page.Locator("body")).ToHaveCSSAsync("background-color", "rgb(15, 18, 24)");
            Assert.Equal(360, await page.EvaluateAsync<int>("document.documentElement.scrollWidth"));
            Assert.Equal(
                0,
                await page.Locator(".node > rect")
                    .EvaluateAllAsync<int>(
                        """
                        nodes => nodes.map(node => node.getBoundingClientRect()).filter((a, i, all) =>
                            all.slice(0, i).some(b => a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom)).length
                        """
                    )
            );
        });
    }

    [BrowserFact]
    public async Task The_page_asks_for_the_token_and_recovers_from_a_lost_connection()
    {
        const string Token = "a-token-for-this-test-only-0123456789";
        await using var host = new HostProcess(null) { Environment = { ["MQ_TOKEN"] = Token } };
        await host.StartAsync();
        await rig.VisitAsync(
            "",
            async page =>
            {
                await page.EnterAsync("Token", "wrong");
                await page.SaysAsync("The host refused that token.");
                await page.EnterAsync("Token", Token);
                await page.Part("Body").FillAsync("hello");
                await page.Button("Send").ClickAsync();
                await page.Part("Completed").SaysAsync("of 1 accepted");

                await host.KillAsync();
                await page.SaysAsync("The connection is lost.");
                host.Listen = host.Url;
                await host.StartAsync();
                await Expect(page.Locator(".connection")).ToHaveTextAsync("Live");
                Assert.DoesNotContain(
                    Token,
                    page.Url
                        + await page.EvaluateAsync<string>("JSON.stringify([performance.getEntries(), localStorage])"),
                    StringComparison.Ordinal
                );
                await page.ReloadAsync();
                await page.Part("Completed").SaysAsync("of 1 accepted");
            },
            host
        );
    }
}
