using static Microsoft.Playwright.Assertions;

namespace Mq.Host.Tests.AspNetCore.Dashboard;

public sealed partial class BrowserTests
{
    [BrowserFact]
    public async Task A_message_has_the_graph_of_its_own_plan_and_the_attempts_of_each_round_until_it_is_discarded()
    {
        var queue = Shared.Queue("pull");
        await Shared.SendAsync("PUT", $"/v1/queues/{queue}/consumers/ship", """{"after":["work"]}""");
        var id = await Shared.DeadLetterAsync(queue, "order", "declined");
        await Shared.SendAsync("PUT", $"/v1/queues/{queue}/consumers/later", """{"after":["ship"]}""");

        await rig.VisitAsync($"{queue}/messages/{id}", async page =>
        {
            var graph = page.Part("Graph of deliveries");
            await Expect(graph.Locator(".name")).ToHaveTextAsync(["work", "ship"]);
            await Expect(graph.Locator(".state")).ToHaveTextAsync(["✕ failed", "⊘ blocked"]);
            await Expect(graph.Locator(".edge")).ToHaveCountAsync(1);

            await page.ActAsync($"Redrive {id}", "Redrive 1 message");
            await page.SaysAsync("Redrove 1 message.");
            var delivery = Assert.Single(await Shared.TakeAsync(queue));
            var attempts = page.Part("Attempts").Locator(".lane .span:has(rect) title");
            await Expect(attempts).ToContainTextAsync(["(attempt 1: declined)", "running"]);
            await Shared.SettleAsync(queue, "nack", delivery, "declined again");
            await Expect(attempts).ToContainTextAsync(["(attempt 1: declined)", "(attempt 1: declined again)"]);
            await page.Part("Attempts").SaysAsync("redriven");

            await page.ActAsync($"Discard {id}", "Discard 1 message");
            await Expect(page.Locator(".heading > .badge")).ToHaveTextAsync("discarded");
            await Expect(page.Locator(".heading .controls button")).ToHaveCountAsync(0);
        });
    }

    [BrowserFact]
    public Task An_address_that_names_the_route_of_ids_is_no_message() =>
        rig.VisitAsync($"{Shared.Queue("pull")}/messages/ids", page => page.SaysAsync("That is not a message id."));

    [BrowserFact]
    public async Task A_JSON_body_is_indented_with_every_token_as_written_and_a_deep_one_within_a_bound()
    {
        const string Body = """{"n":12345678901234567890,"2":1.50,"n":[ ],"s":["\u00e9 \"{,}\\"]}""";
        const string Indented = """
            {
              "n": 12345678901234567890,
              "2": 1.50,
              "n": [],
              "s": [
                "\u00e9 \"{,}\\"
              ]
            }
            """;
        var queue = Shared.Queue("pull");
        var id = await Host.PublishAsync(queue, Body);
        var deep = await Host.PublishAsync(queue, new string('[', 200_000) + new string(']', 200_000));

        await rig.VisitAsync($"{queue}/messages/{id}", async page =>
        {
            var body = page.Part("Body").Locator("pre");
            Assert.Equal(Indented, await body.TextContentAsync());

            await page.OpenAsync($"{queue}/messages/{deep}");
            await page.Part("Body").SaysAsync("more characters");
            Assert.InRange((await body.TextContentAsync())!.Length, 100_000, 100_100);

            await page.OpenAsync($"{queue}/messages/{id}");
            await body.SaysAsync("1.50");
            await page.Button("Show as sent").ClickAsync();
            Assert.Equal(Body, await body.TextContentAsync());
        });
    }

    [BrowserFact]
    public Task A_running_handler_is_drawn_from_its_start() => rig.VisitAsync("", async page =>
        {
            const string DescribeLane = """
                async () => {
                  const { attemptsPanel } = await import("./assets/attempts.js");
                  const at = (seconds) => new Date(Date.UTC(2030, 0, 1, 0, 0, seconds)).toISOString();
                  const deliveries = { charge: { state: "running", started: at(3) } };
                  const panel = attemptsPanel({ accepted: at(0), deliveries, history: [] }, Date.parse(at(10)));
                  return panel.querySelector("[role=img]").ariaLabel;
                }
                """;

            Assert.Equal(
                "charge: waiting for the consumer, 3 s; running, 7 s",
                await page.EvaluateAsync<string>(DescribeLane)
            );
        });

    [BrowserFact]
    public Task An_attempt_of_milliseconds_keeps_its_width_beside_a_backoff_of_days() =>
        rig.VisitAsync("", async page =>
        {
            // No test can wait for days, so the panel is given such a history.
            const string DrawAttempts = """
                async () => {
                  const { attemptsPanel } = await import("./assets/attempts.js");
                  const at = (day, ms) => new Date(Date.UTC(2030, 0, day) + ms).toISOString();
                  const firstAttempt = { attempt: 1, started: at(1, 0), time: at(1, 8) };
                  const history = [
                    { event: "failed", consumer: "pay", ...firstAttempt, retryAt: at(4, 8) },
                    { event: "renamed", consumer: "charge", reason: "formerly pay", time: at(2, 0) },
                    { event: "succeeded", consumer: "charge", attempt: 2, started: at(4, 8), time: at(4, 24) },
                  ];
                  const message = { accepted: at(1, 0), deliveries: { charge: { state: "succeeded" } }, history };
                  const panel = attemptsPanel(message, Date.parse(at(9, 0)));
                  const bars = [...panel.querySelectorAll(".lane .span rect")];
                  return {
                    label: panel.querySelector("[role=img]").ariaLabel,
                    widths: bars.map((bar) => parseFloat(bar.getAttribute("width"))),
                  };
                }
                """;
            var lane = (await page.EvaluateAsync(DrawAttempts))!.Value;

            Assert.Equal(
                "charge: failed, 8 ms (attempt 1); backoff, 3 d; succeeded, 16 ms (attempt 2)",
                lane.Text("label")
            );
            var percentOfFirst = lane.At("widths")[0].GetDouble();
            Assert.InRange(percentOfFirst, 5, 20);
            Assert.Equal(2 * percentOfFirst, lane.At("widths")[1].GetDouble(), tolerance: 0.01);
        });
}
