namespace Mq.Host.Tests.Cli;

public sealed class SchedulesCommandTests
{
    private const string NewYears = @"(\d{4}-01-01T02:00:00\+01:00(, )?){3}";

    private const string Config = """
        mq.queues.q {
          schedules.yearly { cron = "0 2 1 1 *", time-zone = "Europe/Berlin", body = "report" }
          consumers.work.type = pull
        }
        """;

    [Fact]
    public async Task A_schedule_is_listed_paused_run_and_resumed()
    {
        await using var host = await HostProcess.StartAsync(Config);
        async Task<string> OutputAsync(params string[] arguments) => (await host.RunAsync(arguments)).Succeeded();

        Assert.Matches($@"yearly  +0 2 1 1 \*  +Europe/Berlin  +{NewYears}", await OutputAsync("schedules"));
        Assert.Equal("Paused yearly.", await OutputAsync("schedules", "q", "pause", "yearly"));
        Assert.Matches("Europe/Berlin  +paused", await OutputAsync("schedules", "q"));
        var id = await OutputAsync("schedules", "q", "run", "yearly");
        Assert.Equal("report", (await host.GetAsync($"/v1/queues/q/messages/{id}")).GetProperty("body").GetString());
        Assert.Equal("Resumed yearly.", await OutputAsync("schedules", "q", "resume", "yearly"));
        Assert.Matches($"schedule yearly: next {NewYears}", await OutputAsync("status", "q"));

        (await host.RunAsync("schedules", "q", "run", "yearly")).Failed(1, $"its run {id} has not ended");
        (await host.RunAsync("schedules", "q", "pause", "daily")).Failed(1, "has no schedule 'daily'");
        (await host.RunAsync("schedules", "q", "yearly")).Failed(2, "pause|resume|run SCHEDULE");
    }

    [Fact]
    public async Task Check_shows_the_next_occurrences_and_refuses_a_bad_zone()
    {
        await using var host = new HostProcess(Config);
        File.WriteAllText(host.PathOf("bad.conf"), Config.Replace("Berlin", "Atlantis"));

        Assert.Matches(
            $"yearly of q .*: next {NewYears}",
            (await host.RunAsync("check", "--config", "mq.conf")).Succeeded()
        );
        (await host.RunAsync("check", "--config", "bad.conf")).Failed(2, "time-zone 'Europe/Atlantis' is not known");
    }
}
