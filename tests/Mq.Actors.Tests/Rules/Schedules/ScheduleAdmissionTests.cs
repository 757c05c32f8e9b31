using Mq.Commands;
using Xunit.Abstractions;

namespace Mq.Tests;

public sealed class ScheduleAdmissionTests(ITestOutputHelper output) : ScheduleTest(output)
{
    [Fact]
    public async Task A_full_queue_holds_every_occurrence_through_a_restart_and_a_changed_expression()
    {
        static void Configure(ScheduleOptions schedule) => AllowOverlap(schedule.Missed(ScheduleMissed.Skip));
        await StartAsync(Hourly, Configure, capacity: 1);
        await Queue.PublishAsync("blocker");
        await PassHoursAsync(3);
        Assert.Equal(["s: 2030-01-01T01:00:00Z waits for room"], await ReasonsAsync("schedule-held"));
        await BeDownAsync(2 * Hour);

        await StartAsync("0 0 * * *", Configure, capacity: 1);
        Assert.Equal(3, (await ScheduleAsync()).Held);
        for (var i = 0; i < 4; i++)
            await FinishAsync();

        Assert.Equal("01 02 03", await HoursRunAsync());
    }

    [Fact]
    public async Task In_a_hand_off_an_occurrence_that_has_no_worker_holds_up_no_other_consumer()
    {
        await StartAsync(queue =>
        {
            queue.Capacity = 0;
            queue
                .Schedule("s", Hourly, "tick")
                .PullConsumer("work", c => c.Filter(new() { StartsWith = "tick" }))
                .Consumer("other", Succeed, c => c.Filter(new() { StartsWith = "order" }));
        });
        await PassHoursAsync(1);

        for (var i = 0; i < 3; i++)
            await SeenAsync("completed", await Queue.PublishAsync("order").WaitAsync(Patience));

        Assert.Equal("tick", await FinishAsync());
    }

    [Fact]
    public async Task Held_occurrences_and_waiting_producers_take_turns()
    {
        await StartAsync(Hourly, AllowOverlap, capacity: 1);
        await Queue.PublishAsync("first");
        var producers = Task.WhenAll("abc".Select(body => Queue.PublishAsync($"{body}")));
        await PassHoursAsync(2);

        var order = new List<string>();
        for (var i = 0; i < 6; i++)
            order.Add(await FinishAsync());

        await producers;
        Assert.Equal(["first", "tick", "a", "tick", "b", "c"], order);
    }

    [Fact]
    public async Task Held_occurrences_do_not_take_the_slots_that_a_batch_waits_for()
    {
        await StartAsync(Hourly, AllowOverlap, capacity: 2);
        await PassHoursAsync(5);
        var batch = Queue.PublishBatchAsync([new Message("a"), new Message("b")]);

        var order = new List<string>();
        for (var i = 0; i < 7; i++)
            order.Add(await FinishAsync());

        await batch;
        Assert.Equal("tick tick tick a b tick tick", string.Join(' ', order));
    }

    [Fact]
    public async Task The_turn_of_a_batch_that_does_not_fit_ends_with_its_timeout()
    {
        await StartAsync(Hourly, AllowOverlap, capacity: 3);
        await Queue.PublishAsync("first");
        Message[] messages = [new("a"), new("b"), new("c")];
        var batch = Queue.PublishBatchAsync(messages, 2.5 * Hour);
        _ = Queue.PublishBatchAsync(messages);
        await PassHoursAsync(2);
        Assert.Equal("01", await HoursRunAsync());

        await PassAsync(Hour / 2);

        await RefusedAsync(MqError.Full, batch);
        Assert.Equal("01 02", await HoursRunAsync());
    }

    [Fact]
    public async Task Without_overlap_a_full_queue_holds_one_occurrence_and_skips_those_behind_it()
    {
        await StartAsync(Hourly, capacity: 1);
        await Queue.PublishAsync("blocker");
        await PassHoursAsync(3);
        var status = await ScheduleAsync();
        Assert.Equal((1, 2), (status.Held, status.Skipped));

        await FinishAsync();

        Assert.Equal("01", await HoursRunAsync());
    }

    [Fact]
    public async Task Small_messages_do_not_take_the_bytes_that_an_occurrence_waits_for()
    {
        await StartAsync(queue =>
        {
            queue.MaxBytes = 200;
            queue.Schedule("s", Hourly, new string('x', 100)).PullConsumer("work");
        });
        await Queue.PublishAsync(new string('y', 100));
        await PassHoursAsync(1);

        var refusal = await RefusedAsync(MqError.Full, Queue.PublishBatchAsync([new Message("z")], TimeSpan.Zero));

        Assert.Contains("a schedule waits for room", refusal.Message, StringComparison.Ordinal);
        await Queue.PauseScheduleAsync("s");
        Assert.NotNull(await Queue.TryPublishAsync("z"));
    }

    [Fact]
    public async Task A_hand_off_holds_an_occurrence_until_a_worker_waits()
    {
        await StartAsync(Hourly, capacity: 0);
        await PassHoursAsync(1);
        Assert.Empty(await RunsAsync());

        Assert.Equal("tick", await FinishAsync());
    }

    [Fact]
    public async Task An_unfinished_run_makes_the_next_ones_skip_also_after_a_restart_and_a_redrive()
    {
        await StartAsync(Hourly);
        await PassHoursAsync(2);
        await StartAsync(Hourly);
        await PassHoursAsync(1);
        var first = await TakeAsync();
        var status = await ScheduleAsync();
        Assert.Equal((2, first.Id), (status.Skipped, status.WaitsFor));

        await Queue.Pull("work").NackAsync([new Nack(first.Lease, "no", Permanent: true)]);
        await PassHoursAsync(1);
        await FinishAsync();
        await StartAsync(Hourly);
        await Queue.RedriveAllAsync();
        await PassHoursAsync(1);
        await Queue.CancelAsync(first.Id);
        await PassHoursAsync(1);

        Assert.Equal("01 04 06", await HoursRunAsync());
        Assert.Equal(3, (await ReasonsAsync("schedule-skipped")).Count);
    }

    [Fact]
    public async Task A_paused_schedule_is_not_said_to_go_on_skipping()
    {
        await StartAsync(Hourly);
        await PassHoursAsync(2);
        Assert.Contains("and skips more until", ScheduleText.Of([await ScheduleAsync()]), StringComparison.Ordinal);

        await Queue.PauseScheduleAsync("s");

        Assert.EndsWith(
            "has skipped 1 occurrence.",
            ScheduleText.Of([await ScheduleAsync()]),
            StringComparison.Ordinal
        );
    }

    [Fact]
    public async Task Missed_runs_that_may_not_overlap_go_one_after_another()
    {
        await StartAsync(Hourly);
        await BeDownAsync(3.5 * Hour);

        await StartAsync(Hourly, schedule => schedule.Missed(ScheduleMissed.All));

        Assert.Equal("01", await HoursRunAsync());
        await FinishAsync();
        Assert.Equal("01 02", await HoursRunAsync());
        await FinishAsync();
        Assert.Equal("01 02 03", await HoursRunAsync());
    }

    [Fact]
    public async Task A_long_series_of_skips_is_logged_once_an_hour_and_counted_by_the_next_run()
    {
        await StartAsync("* * * * *");
        for (var minute = 0; minute < 70; minute++)
            await PassAsync(Hour / 60);
        await FinishAsync();
        await PassAsync(Hour / 60);

        string[] logged =
        [
            "s: 2030-01-01T00:02:00Z would overlap the run before it",
            "s: 2030-01-01T01:00:00Z would overlap the run before it",
        ];
        Assert.Equal(logged, await ReasonsAsync("schedule-skipped"));
        Assert.EndsWith("with 69 skipped since the last run", (await ReasonsAsync("schedule-fired"))[^1]);
    }

    [Fact]
    public async Task A_schedule_holds_a_bounded_number_of_occurrences()
    {
        await StartAsync("* * * * * *", AllowOverlap, capacity: 1);

        for (var minute = 0; minute < 170; minute++)
            await PassAsync(Hour / 60);

        var status = await ScheduleAsync();
        Assert.Equal((10_000, 199), (status.Held, status.Skipped));
    }

    [Fact]
    public async Task Run_now_works_while_paused_and_respects_overlap_and_capacity()
    {
        await StartAsync(Hourly, capacity: 1);
        await Queue.PauseScheduleAsync("s");
        await PassAsync(TimeSpan.FromSeconds(1.5));

        var id = await Queue.RunScheduleAsync("s");

        Assert.Equal(["2030-01-01T00:00:01.5Z"], await RunsAsync());
        var overlap = await RefusedAsync(MqError.Conflict, Queue.RunScheduleAsync("s"));
        Assert.Contains(id.ToString(), overlap.Message, StringComparison.Ordinal);
        await StartAsync(Hourly, AllowOverlap, capacity: 1);
        await RefusedAsync(MqError.Full, Queue.RunScheduleAsync("s"));
    }
}
