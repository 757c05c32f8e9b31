using Xunit.Abstractions;

namespace Mq.Tests;

public class RemovalTests(ITestOutputHelper output) : QueueTest(output)
{
    [Fact]
    public async Task A_dependency_that_is_removed_before_it_succeeded_blocks_its_dependents()
    {
        var id = await LeaveWaitingAtValidateAndRenameAsync();

        await Queue.RemoveConsumerAsync("validate");

        var report = (await Queue.GetMessageAsync(id))!;
        Assert.Equal((MessageState.Dead, "validate:failed charge:blocked"), (report.State, await StatesAsync(id)));
        Assert.Equal(
            ("Consumer 'validate' was removed before it succeeded.", 0),
            (report.Deliveries[0].Error, report.Deliveries[0].Attempts)
        );
    }

    [Fact]
    public async Task With_skip_its_dependents_go_on()
    {
        var id = await LeaveWaitingAtValidateAndRenameAsync();

        await Queue.RemoveConsumerAsync("validate", skip: true);

        await SeenAsync("completed", id);
        Assert.Equal("validate:cancelled charge:succeeded", await StatesAsync(id));
    }

    [Fact]
    public async Task A_message_in_which_nothing_depends_on_it_completes()
    {
        await LeaveWaitingAtValidateAndRenameAsync();
        var later = await Queue.PublishAsync("accepted after the rename");

        await Queue.RemoveConsumerAsync("validate");

        await SeenAsync("completed", later);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public async Task A_dead_letter_whose_failed_consumer_was_removed_stays_dead_until_another_takes_it_over(bool skip)
    {
        await StartAsync(q => q.Consumer("pay", FailForGood));
        var id = (await Queue.PublishAsync(new Message("m"), new PublishOptions(WaitUntil.Processed))).Id;
        await Queue.RemoveConsumerAsync("pay", skip);

        var result = await Queue.RedriveAllAsync();

        Assert.Equal((0, 0, 1), (result.Redriven, result.Remaining, result.Refused));
        Assert.Contains("'pay', which has been removed", result.Reason);
        Assert.Equal(MessageState.Dead, (await Queue.GetMessageAsync(id))!.State);

        await StartAsync(q => q.Consumer("charge", Succeed, c => c.Formerly("pay")));
        Assert.Equal(new RedriveResult(1, 0), await Queue.RedriveAllAsync());
        await SeenAsync("succeeded", id, "charge");
    }

    [Fact]
    public async Task A_redrive_reruns_the_failures_that_it_can_and_the_message_is_dead_again()
    {
        await StartAsync(q => q.Consumer("gone", FailForGood).Consumer("kept", FailForGood));
        var id = (await Queue.PublishAsync(new Message("m"), new PublishOptions(WaitUntil.Processed))).Id;
        await StartAsync(q => q.Consumer("kept", Succeed));
        await Queue.RemoveConsumerAsync("gone");

        await Queue.RedriveAllAsync();

        await SeenAsync("dead", id, times: 2);
        Assert.Equal("gone:failed kept:succeeded", await StatesAsync(id));
    }

    [Fact]
    public async Task A_delivery_that_was_leased_at_its_removal_is_marked_when_it_is_redriven()
    {
        await StartAsync(q => q.PullConsumer("a").PullConsumer("b", c => c.After("a")));
        await Queue.PublishAsync("m");
        await Queue.Pull("a").TakeAsync();
        await Queue.AddConsumersAsync(graph => graph.PullConsumer("b"));
        await Queue.RemoveConsumerAsync("a");
        await Queue.AddConsumersAsync(graph => graph.PullConsumer("a"));

        await Queue.RedriveAllAsync();

        Assert.True((await Queue.Pull("a").TakeAsync()).Redelivered);
    }

    private async Task<MessageId> LeaveWaitingAtValidateAndRenameAsync()
    {
        await StartAsync(q => q.PullConsumer("validate").Consumer("charge", Succeed, c => c.After("validate")));
        var id = await Queue.PublishAsync("bad order");
        await StartAsync(q => q.Consumer("verify", Succeed).Consumer("charge", Succeed, c => c.After("verify")));
        return id;
    }
}
