using Akka.Actor;
using Xunit.Abstractions;

namespace Mq.Tests;

public sealed class OccurrenceTests(ITestOutputHelper output) : ScheduleTest(output)
{
    private static readonly TimeSpan Year = TimeSpan.FromDays(365);

    [Fact]
    public async Task An_occurrence_becomes_one_message_with_nobody_asking()
    {
        await StartAsync("0 2 * * *", schedule => schedule.TimeZone("Europe/Berlin"));
        var next = (await ScheduleAsync()).Next;
        Assert.Equal(["01T02+01", "02T02+01", "03T02+01"], next.Select(time => $"{time:dd'T'HHzz}"));

        Time.Advance(Hour);

        var accepted = await SeenAsync("accepted");
        Assert.Equal("tick", accepted.Content!.Text);
        Assert.Equal("s", accepted.Content.Headers["schedule"]);
        Assert.Equal(["2030-01-01T01:00:00Z"], await RunsAsync());
        var status = await ScheduleAsync();
        Assert.Equal((next[0], accepted.Message), (status.Last, status.LastMessage));
    }

    [Theory]
    [InlineData(ScheduleMissed.Once, "04 05", "2030-01-01T01:00:00Z to 2030-01-01T03:00:00Z were missed")]
    [InlineData(ScheduleMissed.Skip, "05", "2030-01-01T01:00:00Z to 2030-01-01T04:00:00Z were missed")]
    [InlineData(ScheduleMissed.All, "01 02 03 04 05", null)]
    public async Task Missed_says_which_occurrences_of_a_downtime_run(ScheduleMissed missed, string run, string? logged)
    {
        await StartAsync(Hourly);
        await BeDownAsync(4.5 * Hour);

        await StartAsync(Hourly, schedule => AllowOverlap(schedule.Missed(missed)));
        await StartAsync(Hourly, schedule => AllowOverlap(schedule.Missed(missed)));
        await PassAsync(Hour / 2);

        Assert.Equal(run, await HoursRunAsync());
        Assert.Equal(logged is null ? [] : [$"s: {logged}"], await ReasonsAsync("schedule-skipped"));
    }

    [Theory]
    [InlineData(50, "01")]
    [InlineData(70, "")]
    public async Task A_partition_that_recovers_from_a_failure_within_a_minute_misses_nothing(int late, string run)
    {
        await StartAsync(Hourly, schedule => schedule.Missed(ScheduleMissed.Skip));
        var worker = TakeAsync();
        await Queue.GetStatusAsync();
        Sys.ActorSelection("/system/mq-*-q.0/queue").Tell(Kill.Instance);
        await RefusedAsync(MqError.Unavailable, worker);

        Time.Advance(Hour + TimeSpan.FromSeconds(late));
        await AwaitAssertAsync(() => Queue.GetStatusAsync(), Patience, TimeSpan.FromMilliseconds(10));

        Assert.Equal(run, await HoursRunAsync());
    }

    [Fact]
    public async Task After_years_of_missed_seconds_the_latest_hundred_run()
    {
        static void Configure(ScheduleOptions schedule) =>
            AllowOverlap(schedule.Missed(ScheduleMissed.All).TimeZone("America/New_York"));
        await StartAsync("* * * * * *", Configure);
        await BeDownAsync(40 * Year);

        await StartAsync("* * * * * *", Configure).WaitAsync(Patience);

        var expected = Enumerable.Range(-99, 100).Select(second => $"{Time.GetUtcNow().AddSeconds(second):s}Z");
        Assert.Equal(expected, await RunsAsync());
    }

    [Fact]
    public async Task A_preview_says_what_a_start_would_catch_up_with()
    {
        await StartAsync(Hourly);
        await BeDownAsync(103 * Hour);

        var lines = await PreviewAsync(Hourly);

        Assert.Contains("  Schedule s would skip up to 2030-01-01T03:00:00Z.", lines);
        Assert.Contains("  Schedule s would catch up with 100 messages.", lines);
        Assert.Contains(
            "  Schedule s has another expression or zone, and would catch up with nothing.",
            await PreviewAsync("30 * * * *")
        );
    }

    [Theory]
    [InlineData("Europe/Berlin", Hourly, "W. Europe Standard Time")]
    [InlineData("Europe/Berlin", "@hourly", "europe/berlin")]
    [InlineData("Europe/Kyiv", Hourly, "Europe/Kiev")]
    [InlineData("UTC", "0 0 * * * *", "Etc/UTC")]
    public async Task Another_spelling_of_an_expression_or_zone_is_no_change(string zone, string cron, string sameZone)
    {
        await StartAsync(Hourly, schedule => schedule.TimeZone(zone));
        await BeDownAsync(1.5 * Hour);

        await StartAsync(cron, schedule => schedule.TimeZone(sameZone));

        Assert.Equal("01", await HoursRunAsync());
    }

    [Theory]
    [InlineData("30 * * * *", "UTC")]
    [InlineData(Hourly, "Asia/Kolkata")]
    public async Task A_changed_expression_or_zone_counts_from_the_change(string cron, string zone)
    {
        await StartAsync(Hourly);
        await BeDownAsync(5 * Hour);

        await StartAsync(cron, schedule => schedule.TimeZone(zone).Missed(ScheduleMissed.All));
        await PassAsync(Hour / 2);

        Assert.Equal(["2030-01-01T05:30:00Z"], await RunsAsync());
    }

    [Fact]
    public async Task A_removed_schedule_leaves_nothing_for_one_of_its_name()
    {
        await StartAsync(Hourly);
        await PassHoursAsync(1);
        await Queue.PauseScheduleAsync("s");
        await StartAsync(queue => queue.PullConsumer("work"));
        Assert.Empty((await Queue.GetStatusAsync()).Schedules);
        await RefusedAsync(MqError.NotFound, Queue.RunScheduleAsync("s"));
        await BeDownAsync(5 * Hour);

        await StartAsync(Hourly, schedule => schedule.Missed(ScheduleMissed.All));
        await PassHoursAsync(1);

        Assert.Equal("01 07", await HoursRunAsync());
    }

    [Fact]
    public async Task A_pause_outlasts_a_restart_and_its_occurrences_are_left_out()
    {
        static void Configure(ScheduleOptions schedule) => AllowOverlap(schedule.Missed(ScheduleMissed.All));
        await StartAsync(Hourly, Configure);
        await Queue.PauseScheduleAsync("s");
        await PassHoursAsync(1);
        await StartAsync(Hourly, Configure);
        await PassHoursAsync(2);
        Assert.Empty((await ScheduleAsync()).Next);

        await Queue.ResumeScheduleAsync("s");
        await PassHoursAsync(1);

        Assert.Equal("04", await HoursRunAsync());
    }

    [Fact]
    public async Task A_clock_that_is_set_forwards_is_noticed_within_a_second_and_counts_as_a_downtime()
    {
        await StartAsync(Hourly, AllowOverlap);

        SetClock(aheadBy: 5.5 * Hour);
        Time.Advance(TimeSpan.FromSeconds(1));

        await SeenAsync("accepted");
        Assert.Equal("05", await HoursRunAsync());
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public async Task A_clock_that_is_set_back_repeats_no_occurrence(bool restart)
    {
        await StartAsync("0 * * * * *", AllowOverlap);
        for (var minute = 0; minute < 50; minute++)
            await PassAsync(Hour / 60);

        SetClock(aheadBy: -Hour * 3 / 4);
        if (restart)
            await StartAsync("0 * * * * *", AllowOverlap);
        Assert.Equal(51, (await ScheduleAsync()).Next[0].Minute);
        for (var minute = 0; minute < 47; minute++)
            await PassAsync(Hour / 60);

        Assert.Equal(Enumerable.Range(1, 52).Select(minute => $"2030-01-01T00:{minute:00}:00Z"), await RunsAsync());
        Assert.Single(await ReasonsAsync("schedule-rewound"));
    }

    [Fact]
    public async Task After_a_clock_that_was_years_ahead_is_corrected_the_schedule_goes_on_at_once()
    {
        await StartAsync(Hourly, AllowOverlap);
        SetClock(aheadBy: 2 * Year);
        await PassHoursAsync(40);

        SetClock(aheadBy: TimeSpan.Zero);
        await PassHoursAsync(2);

        Assert.Equal(["2030-01-02T17:00:00Z", "2030-01-02T18:00:00Z"], (await RunsAsync()).TakeLast(2));
        await BeDownAsync((2 * Year) - (40 * Hour));
        await StartAsync(Hourly, AllowOverlap);
        Assert.Equal("2032-01-02T17:00:00", $"{(await ScheduleAsync()).Next[0]:s}");
        Assert.Distinct(await RunsAsync());
    }

    [Theory]
    [InlineData(ScheduleMissed.Once, "04 01 02 03 05")]
    [InlineData(ScheduleMissed.Skip, "01 02 03 04 05")]
    public async Task What_a_clock_that_was_ahead_missed_runs_at_its_true_time(ScheduleMissed missed, string run)
    {
        await StartAsync(Hourly, schedule => AllowOverlap(schedule.Missed(missed)));
        SetClock(aheadBy: 4.5 * Hour);
        await ScheduleAsync();

        SetClock(aheadBy: TimeSpan.Zero);
        await PassHoursAsync(5);

        Assert.Equal(run, await HoursRunAsync());
    }

    [Fact]
    public async Task A_schedules_own_long_gaps_do_not_make_it_forget_a_shorter_jump_of_the_clock()
    {
        await StartAsync("0 0-3 * * *", AllowOverlap);
        for (var day = 0; day < 35; day++)
        {
            await PassHoursAsync(3);
            await PassAsync(21 * Hour);
        }
        SetClock(aheadBy: 3.5 * Hour);
        await ScheduleAsync();

        SetClock(aheadBy: TimeSpan.Zero);
        await PassHoursAsync(3);

        Assert.EndsWith("00 03 01 02", await HoursRunAsync(), StringComparison.Ordinal);
    }

    [Fact]
    public async Task A_clock_that_was_years_behind_for_a_moment_makes_nothing_of_the_past_run()
    {
        await StartAsync(Hourly, schedule => AllowOverlap(schedule.Missed(ScheduleMissed.All)));
        await PassHoursAsync(1);
        SetClock(aheadBy: -30 * Year);
        await PassAsync(Hour / 2);

        SetClock(aheadBy: TimeSpan.Zero);
        await PassAsync(Hour / 4);
        await PassAsync(Hour / 4);

        Assert.Equal("01 02", await HoursRunAsync());
    }

    [Fact]
    public async Task One_partition_runs_a_schedule_and_its_pause_fixes_their_number()
    {
        await StartAsync(Hourly, partitions: 4);
        await Queue.PauseScheduleAsync("s");
        var refusal = await RefusedAsync(MqError.Invalid, StartAsync(Hourly, partitions: 3));
        Assert.Contains("partitions = 4", refusal.Message, StringComparison.Ordinal);

        await StartAsync(Hourly, AllowOverlap, partitions: 4);
        await Queue.ResumeScheduleAsync("s");
        await PassHoursAsync(2);

        Assert.Equal("01 02", await HoursRunAsync());
        Assert.Equal(3, (await ScheduleAsync()).Next[0].Hour);
    }

    private async Task<IEnumerable<string>> PreviewAsync(string cron)
    {
        var options = new MqOptions { Store = MqStore.Sqlite(Folder), Time = Time };
        options.Queue("q", queue => queue.Schedule("s", cron, "tick", s => s.Missed(ScheduleMissed.All)));
        return await MessageQueues.PreviewStartAsync(options);
    }
}
