using Xunit.Abstractions;

namespace Mq.Tests;

public class StoppingTests(ITestOutputHelper output) : QueueTest(output)
{
    private readonly Calls _calls = new();

    [Fact]
    public async Task A_stop_answers_waiting_producers_and_lets_the_running_handler_finish()
    {
        await StartAsync(
            q => q.Consumer("a", _calls.Handle).Tap(() => q.Capacity = 2),
            o => o.ShutdownTimeout = Patience
        );
        await Queue.PublishBatchAsync([new("1"), new("2")]);
        var (queue, running, waiting) = (Queue, await _calls.NextAsync(), Queue.PublishAsync("3"));

        var stop = StopAsync();
        await RefusedAsync(MqError.Unavailable, waiting);
        running.Succeed();
        await stop;
        await RefusedAsync(MqError.Unavailable, queue.PublishAsync("4"));

        await StartAsync(q => q.Consumer("a", _calls.Handle));
        var next = await _calls.NextAsync();
        Assert.Equal(("2", false, 1), (next.Text, next.Delivery.Redelivered, (await Queue.GetStatusAsync()).Depth));
    }

    [Fact]
    public async Task No_call_overtakes_a_stop_that_was_asked_for_before_it()
    {
        for (var round = 0; round < 20; round++)
        {
            await StartAsync(q => q.PullConsumer("a"), o => o.Store = MqStore.Memory);
            var queue = Queue;
            await queue.PublishAsync("before");

            var stop = StopAsync();
            var take = queue.Pull("a").PollAsync();
            var publish = queue.PublishAsync("after");

            await RefusedAsync(MqError.Unavailable, take);
            await RefusedAsync(MqError.Unavailable, publish);
            await stop;
        }
    }

    [Fact]
    public async Task A_handler_past_the_deadline_is_cancelled_and_its_attempt_repeats_as_redelivered()
    {
        await StartAsync(q => q.Consumer("a", _calls.Handle));
        await Queue.PublishAsync("m");
        var first = await _calls.NextAsync();

        await StartAsync(q => q.Consumer("a", _calls.Handle));

        var again = (await _calls.NextAsync()).Delivery;
        Assert.Equal(
            (true, first.Delivery.Id, 1, true),
            (first.Delivery.CancellationToken.IsCancellationRequested, again.Id, again.Attempt, again.Redelivered)
        );
    }

    [Fact]
    public async Task A_quiet_stop_leaves_no_dead_letter_in_the_applications_log()
    {
        await StartAsync(q => q.Consumer("a", Succeed), o => o.ShutdownTimeout = Patience);
        Sys.EventStream.Subscribe(TestActor, typeof(Akka.Event.DeadLetter));
        await StopAsync();

        // A whole start gives a late one time to show.
        await StartAsync(q => q.Consumer("a", Succeed));
        Sys.DeadLetters.Tell("the first", TestActor);
        Assert.Equal("the first", (await ExpectMsgAsync<Akka.Event.DeadLetter>(Patience)).Message);
    }

    [Fact]
    public async Task A_call_at_any_moment_of_a_stop_is_answered()
    {
        for (var round = 0; round < 20; round++)
        {
            await StartAsync(q => q.Consumer("a", Succeed), o => o.Store = MqStore.Memory);
            var (queue, stop, calls) = (Queue, StopAsync(), new List<Task>());
            for (; !stop.IsCompleted; Thread.SpinWait(200))
                calls.Add(queue.GetCheckpointAsync("c"));
            await Task.WhenAny(Task.WhenAll(calls), Task.Delay(Patience));

            Assert.Equal(0, calls.Count(call => !call.IsCompleted));
            Assert.All(calls.Where(call => call.IsFaulted), call =>
                Assert.Equal(MqError.Unavailable, Assert.IsType<MqException>(call.Exception!.InnerException).Error)
            );
        }
    }

    [Fact]
    public async Task A_second_start_on_the_same_folder_is_refused()
    {
        await StartAsync(_ => { });

        var refusal = await RefusedAsync(
            MqError.StoreRefused,
            MessageQueues.StartAsync(Sys, new MqOptions { Store = MqStore.Sqlite(Folder) }.Queue("q", _ => { }))
        );

        Assert.Contains("in use", refusal.Message);
    }

    [Fact]
    public async Task The_memory_store_needs_no_folder_and_still_has_an_audit_log()
    {
        await StartAsync(q => q.Consumer("a", Succeed), o => o.Store = MqStore.Memory);

        var receipt = await Queue.PublishAsync(new Message("m"), new PublishOptions(WaitUntil.Processed));

        Assert.Equal(3, (await Queue.GetMessageAsync(receipt.Id))!.History.Count);
        Assert.Empty(Directory.GetFileSystemEntries(Folder));
    }
}
