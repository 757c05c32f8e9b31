using System.Text.Json;
using System.Text.RegularExpressions;
using Microsoft.Playwright;
using Mq.AspNetCore.Dashboard;
using Mq.Host.Tests.AspNetCore.Routes.Trends;
using static Microsoft.Playwright.Assertions;

namespace Mq.Host.Tests.AspNetCore.Dashboard;

public sealed class ChartTests(DashboardRig rig) : IClassFixture<DashboardRig>
{
    private SharedHost Shared => rig.Shared;

    [BrowserFact]
    public async Task The_charts_show_what_happened_before_the_page_was_opened()
    {
        var queue = Shared.Queue("pull");
        // Growth counts only from the first sample on.
        await UntilTrendsAsync(queue, trends => trends.At("points").GetArrayLength() > 0);
        await Shared.DeadLetterAsync(queue, "fails", "declined");
        await Shared.Host.PublishAsync(queue, "succeeds");
        await Shared.SettleAsync(queue, "ack", Assert.Single(await Shared.TakeAsync(queue)));
        await Shared.Host.PublishAsync(queue, "stays ready");
        await UntilTrendsAsync(queue, trends => trends.At("consumers")[0].Number("attempts") == 2);

        await rig.VisitAsync(queue, async page =>
        {
            foreach (var title in (string[])["Depth over time", "Throughput", "Failures", "Latency"])
                await Expect(Plot(page, title)).ToHaveAccessibleNameAsync(AboveZero(title, "the last 5 minutes"));
            await Expect(page.Part("Depth over time").Locator(".scale span")).ToHaveTextAsync(["2", "1", "0"]);
            var duration = new Regex(@"^[\d.]+ m?s$");
            var cells = page.Part("Waiting and running").Locator("td[data-label]");
            await Expect(cells).ToHaveTextAsync([duration, duration, new Regex("^2$"), duration, duration]);

            await page.Button("1 day").ClickAsync();
            await page.ReloadAsync();
            await Expect(page.Button("1 day")).ToHaveAttributeAsync("aria-pressed", "true");
            await Expect(Plot(page, "Latency")).ToHaveAccessibleNameAsync(AboveZero("Latency", "the last day"));
        });
    }

    [BrowserFact]
    public Task Missing_samples_break_the_line_and_the_pointer_reads_a_step()
    {
        var simulated = new SimulatedTrends { Depth = 40 };
        simulated.Sample(1200);
        simulated.Skip(1200);
        simulated.Depth = 7;
        simulated.Sample(1200);
        var hour = JsonSerializer.Serialize(simulated.Read("1h"), DashboardJson.Api.TrendsAnswer);

        return rig.VisitAsync(Shared.Queue("pull"), async page =>
        {
            await page.RouteAsync("**/trends/1h", route => route.FulfillAsync(new() { Body = hour }));
            await page.Button("1 hour").ClickAsync();

            var depth = page.Part("Depth over time");
            var plot = Plot(page, "Depth over time");
            await Expect(plot).ToHaveAccessibleNameAsync("Depth over time in the last hour, at most 40");
            await Expect(plot.Locator(".line")).ToHaveAttributeAsync("d", new Regex("^(M[^M]+){2}$"));
            await Expect(plot.Locator(".chart-gaps")).ToHaveAttributeAsync("d", "M33.75,0H66.67V100H33.75Z");
            await Expect(depth.Locator(".chart-times text").Nth(1)).ToHaveTextAsync(new Regex(@"^\d\d:\d0$"));

            await depth.SaysAsync("messages 7");
            await plot.HoverAsync(
                new()
                {
                    Position = new() { X = 20, Y = 20 },
                }
            );
            await depth.SaysAsync("messages 40");
            await plot.HoverAsync();
            await page.SaysAsync("The queue was not sampled at this time.");
        });
    }

    private static ILocator Plot(IPage page, string title) => page.Part(title).GetByRole(AriaRole.Img);

    private static Regex AboveZero(string title, string range) => new($"^{title} in {range}, at most [0.]*[1-9]");

    private Task UntilTrendsAsync(string queue, Func<JsonElement, bool> condition) =>
        Patiently.UntilAsync("the queue is sampled", async () =>
            condition(await Shared.Host.GetAsync($"/v1/queues/{queue}/trends/5m"))
        );
}
