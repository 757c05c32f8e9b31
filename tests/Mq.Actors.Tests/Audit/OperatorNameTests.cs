using Xunit.Abstractions;

namespace Mq.Tests;

public class OperatorNameTests(ITestOutputHelper output) : QueueTest(output)
{
    private static readonly PublishOptions UntilProcessed = new(WaitUntil.Processed);

    [Theory]
    [InlineData(1)]
    [InlineData(3)]
    public async Task The_log_names_who_changed_messages_and_consumers_even_after_a_restart(int partitions)
    {
        await StartAsync(Declare);
        var redriven = (await Queue.PublishAsync(new Message("a"), UntilProcessed)).Id;
        var purged = (await Queue.PublishAsync(new Message("b"), UntilProcessed)).Id;

        await AsAsync("ann", () => Queue.PauseAsync("work"));
        await AsAsync("bob", () => Queue.RedriveAsync([redriven]));
        await AsAsync("cy", () => Queue.PurgeAllAsync());
        await AsAsync("dee", () => Queue.CancelAsync(redriven));
        await AsAsync("eve", () => Queue.ResumeAsync("work"));
        await AsAsync("fay", () => Queue.RemoveConsumerAsync("work"));
        await StartAsync(Declare);

        Assert.Equal(
            ["cancelled dee", "paused ann", "purged cy", "redriven bob", "removed fay", "resumed eve"],
            await NamedInLogAsync()
        );
        Assert.Equal(["redriven bob", "cancelled dee", "cancelled dee"], await NamedInHistoryAsync(redriven));
        Assert.Equal(["purged cy"], await NamedInHistoryAsync(purged));

        void Declare(QueueOptions queue) =>
            queue.Consumer("work", FailForGood).Tap(() => queue.Partitions = partitions);
    }

    [Fact]
    public async Task The_log_names_who_controlled_a_schedule_ended_a_backoff_or_gave_a_signal()
    {
        await StartAsync(queue =>
        {
            queue.Schedule("yearly", "0 2 1 6 *", "report");
            queue.PullConsumer("work").SignalConsumer("approve");
        });

        await AsAsync("ann", () => Queue.PauseScheduleAsync("yearly"));
        await AsAsync("bob", () => Queue.ResumeScheduleAsync("yearly"));
        await AsAsync("cy", () => Queue.RunScheduleAsync("yearly"));
        var taken = Assert.Single(await Queue.Pull("work").DrainAsync(1, Patience));
        await AsAsync("worker", () => Queue.Pull("work").NackAsync([new Nack(taken.Lease, "down")]));
        await AsAsync("dee", () => Queue.RetryAsync([taken.Id]));
        await AsAsync("eve", () => Queue.SignalAsync("approve", taken.Id, Signal.Approve()));

        Assert.Equal(
            ["retried dee", "schedule-fired cy", "schedule-paused ann", "schedule-resumed bob", "signalled eve"],
            await NamedInLogAsync()
        );
    }

    [Fact]
    public async Task A_removal_is_named_in_the_history_of_the_messages_that_it_ends()
    {
        await StartAsync(queue => queue.PullConsumer("first").PullConsumer("second", second => second.After("first")));
        var id = await Queue.PublishAsync("m");

        await AsAsync("ann", () => Queue.RemoveConsumerAsync("second"));

        Assert.Equal(["cancelled ann"], await NamedInHistoryAsync(id));
    }

    [Theory]
    [InlineData("ann")]
    [InlineData(null)]
    public async Task A_redrive_that_waits_for_room_is_its_senders_and_not_of_who_made_the_room(string? sender)
    {
        await StartAsync(queue => queue.Consumer("work", FailForGood).Tap(() => queue.Capacity = 1));
        var dead = (await Queue.PublishAsync(new Message("dead"), UntilProcessed)).Id;
        await Queue.PauseAsync("work");
        var inTheWay = await Queue.PublishAsync("in the way");

        Task<RedriveResult> redriving;
        using (MqOperator.ActAs(sender))
            redriving = Queue.RedriveAllAsync();
        Assert.Equal(1, (await Queue.GetStatusAsync()).Dead);
        await AsAsync("bob", () => Queue.CancelAsync(inTheWay));
        await redriving.WaitAsync(Patience);

        Assert.Equal(sender, (await SeenAsync("redriven", dead)).By);
    }

    [Fact]
    public async Task The_name_reaches_no_handler_and_no_work_that_outlives_its_scope()
    {
        var scopeHasEnded = new TaskCompletionSource();
        Task background;
        using (MqOperator.ActAs("ann"))
        {
            await StartAsync(queue => queue.Consumer("work", _ => Queue.PauseAsync("other")).PullConsumer("other"));
            await Queue.PublishAsync("m");
            await SeenAsync("paused");
            background = ResumeLaterAsync();
        }
        scopeHasEnded.SetResult();
        await background;

        Assert.Empty(await NamedInLogAsync());

        async Task ResumeLaterAsync()
        {
            await scopeHasEnded.Task;
            await Queue.ResumeAsync("other");
        }
    }

    [Fact]
    public async Task An_inner_scope_gives_way_to_the_outer_and_a_name_is_bounded()
    {
        await StartAsync(queue => queue.PullConsumer("work"));

        using (MqOperator.ActAs("outer"))
        {
            using (MqOperator.ActAs("inner"))
                await Queue.PauseAsync("work");
            await Queue.ResumeAsync("work");
        }

        Assert.Equal(["paused inner", "resumed outer"], await NamedInLogAsync());
        Assert.Contains(
            "256 characters",
            Assert.Throws<MqException>(() => MqOperator.ActAs(new string('a', 257))).Message
        );
    }

    private static async Task AsAsync(string name, Func<Task> change)
    {
        using (MqOperator.ActAs(name))
            await change();
    }

    private static IEnumerable<string> Named(IEnumerable<AuditEntry> entries) =>
        entries.Where(entry => entry.By is not null).Select(entry => $"{entry.Event} {entry.By}");

    private async Task<string[]> NamedInLogAsync() =>
        [.. Named(await Queue.ReadAuditAsync().ToListAsync()).Distinct().Order(StringComparer.Ordinal)];

    private async Task<string[]> NamedInHistoryAsync(MessageId id) =>
        [.. Named((await Queue.GetMessageAsync(id))!.History)];
}
