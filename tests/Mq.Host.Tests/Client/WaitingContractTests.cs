using static Mq.Host.Tests.Client.Refusals;

namespace Mq.Host.Tests.Client;

public sealed class EmbeddedWaitingContractTests() : WaitingContractTests(isRemote: false);

public sealed class ClientWaitingContractTests() : WaitingContractTests(isRemote: true);

/// <summary>Times, signals and expiry are the same wherever the queue runs.</summary>
public abstract class WaitingContractTests(bool isRemote) : IAsyncLifetime
{
    private static readonly DateTimeOffset Past = new(2001, 2, 3, 4, 5, 6, 789, TimeSpan.FromHours(5.5));
    private static readonly DateTimeOffset Future = Past.AddYears(200);
    private static readonly TimeSpan Hour = TimeSpan.FromHours(1);

    private ServedQueue _served = null!;

    private IMessageQueue Queue => isRemote ? _served.Remote : _served.Embedded;

    public Task InitializeAsync() => Task.CompletedTask;

    public async Task DisposeAsync() => await _served.DisposeAsync();

    [Fact]
    public async Task A_group_and_times_come_back_from_a_take_a_report_and_the_audit_log()
    {
        _served = await ServedQueue.StartAsync();
        Message[] messages =
        [
            new("a")
            {
                Group = "Zoë & co",
                At = Past,
                ExpiresAt = Future,
            },
            new("b") { At = DateTimeOffset.MinValue, ExpiresAfter = Hour },
        ];

        foreach (var message in messages)
        {
            var id = await Queue.PublishAsync(message);
            var taken = await Queue.Pull("work").TakeAsync();
            var report = (await Queue.GetMessageAsync(id))!;
            var accepted = await Queue.ReadAuditAsync().FirstAsync(entry => entry.Message == id);

            Assert.All([taken.Message, report.Message, accepted.Content!], copy =>
                Assert.Equal(FieldsOf(message), FieldsOf(copy))
            );
            var expires = message.ExpiresAt ?? report.Accepted + Hour;
            Assert.InRange(report.Expires!.Value, expires.AddSeconds(-1), expires.AddSeconds(1));
            Assert.InRange(taken.Expires!.Value, report.Accepted, report.Accepted.AddMinutes(5));
        }

        static object FieldsOf(Message message) => (message.Group, message.At, message.ExpiresAfter, message.ExpiresAt);
    }

    [Fact]
    public async Task Messages_that_wait_for_a_time_or_a_signal_are_counted_and_are_no_backlog()
    {
        await StartWithApprovalAsync();

        await Queue.PublishAsync(new Message("later") { At = Future });
        var id = await Queue.PublishAsync("now");

        var status = await Queue.GetStatusAsync();
        var approve = status.Consumers.Single(consumer => consumer.Signal);
        Assert.Equal((1, 1), (approve.Delayed, approve.AwaitingSignal));
        Assert.Empty(status.Backlogs());
        var report = (await Queue.GetMessageAsync(id))!;
        var waiting = report.Deliveries.Single(delivery => delivery.TakesSignal);
        Assert.Equal(("approve", "a signal"), (waiting.Consumer, waiting.WaitingFor));
        Assert.NotNull(report.History.Single(entry => entry.Event == "awaiting-signal").Until);
    }

    [Fact]
    public async Task A_signal_by_id_can_be_repeated_and_not_changed_and_its_result_reaches_the_worker()
    {
        await StartWithApprovalAsync();
        var id = await Queue.PublishAsync("order");
        var approval = Signal.Approve("fine", by: "alice");

        await Queue.SignalAsync("approve", id, approval);
        await Queue.SignalAsync("approve", id, approval);

        await AssertRefusedAsync(MqError.Conflict, Queue.SignalAsync("approve", id, Signal.Reject("no")));
        await AssertRefusedAsync(MqError.Conflict, Queue.SignalAsync("work", id, approval));
        Assert.Equal("fine", (await Queue.Pull("work").TakeAsync()).Results["approve"]);
        var report = (await Queue.GetMessageAsync(id))!;
        Assert.Equal(approval, report.Deliveries.Single(delivery => delivery.Consumer == "approve").Signal);
        Assert.Equal("alice", report.History.Single(entry => entry.Event == "signalled").By);
        Assert.Equal("alice", (await Queue.ReadAuditAsync().SingleAsync(entry => entry.Event == "signalled")).By);
    }

    [Fact]
    public async Task Signals_by_key_go_to_its_messages_from_the_oldest_until_none_is_left()
    {
        await StartWithApprovalAsync();
        var message = new Message("order") { Key = "a+b&c" };
        var first = await Queue.PublishAsync(message);
        var second = await Queue.PublishAsync(message);

        Assert.Equal(first, await Queue.SignalKeyAsync("approve", message.Key, Signal.Reject("over budget")));
        Assert.Equal(second, await Queue.SignalKeyAsync("approve", message.Key, Signal.Approve()));

        await AssertRefusedAsync(MqError.NotFound, Queue.SignalKeyAsync("approve", message.Key, Signal.Approve()));
        Assert.Equal(MessageState.Dead, (await _served.EndOfAsync(first)).State);
    }

    [Fact]
    public async Task An_expired_message_is_dead_and_runs_after_a_redrive()
    {
        _served = await ServedQueue.StartAsync();

        var id = await Queue.PublishAsync(new Message("late") { ExpiresAt = Past });

        Assert.Equal("The message expired.", Assert.Single((await _served.EndOfAsync(id)).Deliveries).Error);
        await Queue.RedriveAsync([id]);
        Assert.Equal(id, (await Queue.Pull("work").TakeAsync()).Id);
        Assert.Null((await Queue.GetMessageAsync(id))!.Expires);
    }

    private async Task StartWithApprovalAsync() =>
        _served = await ServedQueue.StartAsync(
            queue => queue.SignalConsumer("approve", approve => approve.Timeout(Hour)),
            work => work.After("approve")
        );
}
