using Xunit.Abstractions;

namespace Mq.Tests;

/// <summary>Runs a queue with the schedule "s" and the pull consumer "work". It starts at midnight.</summary>
public abstract class ScheduleTest(ITestOutputHelper output) : QueueTest(output)
{
    protected const string Hourly = "0 * * * *";
    protected static readonly TimeSpan Hour = TimeSpan.FromHours(1);

    private SettableClock Clock => field ??= new SettableClock(Time);

    protected static void AllowOverlap(ScheduleOptions schedule) => schedule.Overlap(ScheduleOverlap.Allow);

    protected Task StartAsync(
        string cron,
        Action<ScheduleOptions>? schedule = null,
        int? capacity = 1000,
        int partitions = 1
    ) =>
        StartAsync(
            queue =>
            {
                queue.Capacity = capacity;
                queue.Partitions = partitions;
                queue.Schedule("s", cron, "tick", schedule).PullConsumer("work", work => work.Lease(9999 * Hour));
            },
            options => options.Time = Clock
        );

    protected async Task BeDownAsync(TimeSpan time)
    {
        await StopAsync();
        Time.Advance(time);
    }

    /// <summary>Sets the system clock that far from the true time.</summary>
    protected void SetClock(TimeSpan aheadBy) => Clock.AheadBy = aheadBy;

    protected async Task PassHoursAsync(int hours)
    {
        for (var i = 0; i < hours; i++)
            await PassAsync(Hour);
    }

    protected async Task<ScheduleStatus> ScheduleAsync() => Assert.Single((await Queue.GetStatusAsync()).Schedules);

    /// <summary>The header scheduled-for of every message that a schedule has published.</summary>
    protected async Task<List<string>> RunsAsync()
    {
        await Queue.GetStatusAsync();
        return await Queue
            .ReadAuditAsync()
            .Select(entry => entry.Content?.Headers.GetValueOrDefault("scheduled-for"))
            .OfType<string>()
            .ToListAsync();
    }

    /// <summary>The hours of those runs, such as "01 02".</summary>
    protected async Task<string> HoursRunAsync() => string.Join(' ', (await RunsAsync()).Select(time => time[11..13]));

    protected async Task<List<string?>> ReasonsAsync(string name)
    {
        await Queue.GetStatusAsync();
        return await Queue.ReadAuditAsync().Where(e => e.Event == name).Select(e => e.Reason).ToListAsync();
    }

    protected async Task<PulledDelivery> TakeAsync() => Assert.Single(await Queue.Pull("work").DrainAsync(1, Patience));

    /// <summary>Completes the oldest message, and returns its body.</summary>
    protected async Task<string> FinishAsync()
    {
        var delivery = await TakeAsync();
        await Queue.Pull("work").AckAsync([new Ack(delivery.Lease)]);
        return delivery.Message.Text;
    }
}
