using static Microsoft.Playwright.Assertions;

namespace Mq.Host.Tests.AspNetCore.Dashboard;

public sealed class SchedulesPanelTests(DashboardRig rig) : IClassFixture<DashboardRig>
{
    [BrowserFact]
    public async Task A_schedule_is_paused_run_and_resumed_and_says_why_it_waits()
    {
        await using var host = await HostProcess.StartAsync(
            """
            mq.queues.q {
              capacity = 2
              schedules.yearly { cron = "0 2 1 1 *", time-zone = "Europe/Berlin", body = "report" }
              schedules.often { cron = "* * * * * *" }
              consumers.work.type = pull
            }
            """
        );
        await rig.VisitAsync(
            "q",
            async page =>
            {
                var panel = page.Part("Schedules");
                await panel.SaysAsync("Europe/Berlin");
                await panel.SaysAsync("since its last run.");
                await page.Button("Pause schedule yearly").ClickAsync();
                await panel.SaysAsync("yearlypaused");
                await page.Button("Run now: schedule yearly").ClickAsync();
                await page.SaysAsync("Ran schedule yearly as message");
                await Expect(panel).Not.ToContainTextAsync("never");
                await page.Button("Run now: schedule yearly").ClickAsync();
                await page.SaysAsync("has not ended");
                await page.Button("Resume schedule yearly").ClickAsync();
                await Expect(page.Button("Pause schedule yearly")).ToBeVisibleAsync();
            },
            host
        );
    }
}
