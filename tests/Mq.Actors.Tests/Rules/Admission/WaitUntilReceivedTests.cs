using Akka.Actor;
using Xunit.Abstractions;

namespace Mq.Tests;

public class WaitUntilReceivedTests(ITestOutputHelper output) : QueueTest(output, "akka.loglevel = OFF")
{
    private static readonly PublishOptions ReceivedNow = new(WaitUntil.Received, TimeSpan.Zero);

    [Fact]
    public async Task After_a_crash_a_repeated_wait_for_receipt_waits_for_a_worker()
    {
        var message = await LoseTheFirstWaitAsync();

        var repeat = Queue.PublishAsync(message, new PublishOptions(WaitUntil.Received));

        await Queue.GetStatusAsync();
        Assert.False(repeat.IsCompleted);
        Assert.Equal(
            new Receipt((await Queue.Pull("a").TakeAsync()).Id, Duplicate: true),
            await repeat.WaitAsync(Patience)
        );
        Assert.True((await Queue.PublishAsync(message, ReceivedNow)).Duplicate);
    }

    [Fact]
    public async Task Such_a_repeat_withdraws_the_message_on_timeout()
    {
        var message = await LoseTheFirstWaitAsync();

        await RefusedAsync(MqError.NotReceived, Queue.PublishAsync(message, ReceivedNow));

        Assert.Null(await Queue.Pull("a").PollAsync());
    }

    [Fact]
    public async Task It_never_withdraws_a_message_that_a_producer_was_told_of()
    {
        var message = await LoseTheFirstWaitAsync();
        var id = await Queue.PublishAsync(message);

        await RefusedAsync(MqError.Conflict, Queue.PublishAsync(message, ReceivedNow));

        Assert.Equal(id, (await Queue.Pull("a").TakeAsync()).Id);
    }

    [Theory]
    [InlineData(MqError.Unmatched)]
    [InlineData(MqError.Conflict)]
    public async Task A_repeat_of_a_message_that_no_filter_let_through_is_not_called_received(MqError refusal)
    {
        await StartAsync(q =>
            q.PullConsumer("a", c => c.Where(_ => refusal == MqError.Conflict ? throw new FormatException() : false))
        );
        var message = new Message("m") { DedupeKey = "d" };
        await RefusedAsync(refusal, Queue.PublishAsync(message, ReceivedNow));

        await RefusedAsync(refusal, Queue.PublishAsync(message, ReceivedNow));
    }

    private async Task<Message> LoseTheFirstWaitAsync()
    {
        await StartAsync(q => q.PullConsumer("a"));
        var message = new Message("m") { DedupeKey = "d" };
        var first = Queue.PublishAsync(message, new PublishOptions(WaitUntil.Received));
        await SeenAsync("accepted");
        Sys.ActorSelection("/system/mq-*-q.0/queue").Tell(Kill.Instance);
        await RefusedAsync(MqError.OutcomeUnknown, first);
        await AwaitConditionAsync(
            () => Task.FromResult(Queue.Problem is null),
            Patience,
            TimeSpan.FromMilliseconds(10)
        );
        return message;
    }
}
