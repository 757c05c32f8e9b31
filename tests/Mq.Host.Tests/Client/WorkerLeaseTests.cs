using System.Net;
using System.Threading.Channels;

namespace Mq.Host.Tests.Client;

/// <summary>How a worker takes, renews, acknowledges and hands back deliveries.</summary>
public sealed class WorkerLeaseTests : IDisposable
{
    private readonly Channel<Delivery> _started = Channel.CreateUnbounded<Delivery>();
    private readonly SemaphoreSlim _mayFinish = new(0);

    public void Dispose() => _mayFinish.Dispose();

    [Fact]
    public async Task A_handler_that_outlasts_its_lease_keeps_it()
    {
        await using var served = await ServedQueue.StartAsync(work: work => work.Lease(TimeSpan.FromSeconds(3)));
        await using var worker = StartWorker(served);
        var id = await served.Embedded.PublishAsync("slow");

        // A renewal comes after a third of the lease, so the fourth is past the first expiry.
        await Patiently.UntilAsync("it was renewed four times", () => served.Network.Count("renew") >= 4);
        _mayFinish.Release();

        var report = await served.EndOfAsync(id);
        Assert.Equal(["accepted", "leased", "succeeded", "completed"], report.History.Select(entry => entry.Event));
    }

    [Fact]
    public async Task A_handlers_token_is_cancelled_when_its_lease_is_lost_and_the_worker_goes_on()
    {
        await using var served = await ServedQueue.StartAsync(work: work => work.Lease(TimeSpan.FromSeconds(3)));
        await using var worker = StartWorker(served);
        var id = await served.Embedded.PublishAsync("slow");
        var delivery = await NextStartedAsync();

        await served.Embedded.CancelAsync(id);
        var next = await served.EndOfAsync(await served.Embedded.PublishAsync("quick"));

        Assert.True(delivery.CancellationToken.IsCancellationRequested);
        Assert.Equal(MessageState.Completed, next.State);
        Assert.Contains("lost the lease", worker.Logged.Single().Text);
    }

    [Fact]
    public async Task Quick_handlers_get_their_deliveries_and_acknowledge_them_in_batches()
    {
        await using var served = await ServedQueue.StartAsync();
        await served.Embedded.PublishBatchAsync(Enumerable.Repeat(new Message("m"), 5000));
        var calls = 0;

        await using var worker = RunningWorker.Start(served, queue => queue.Consumer("work", _ => calls++));
        await served.UntilStatusAsync("all have completed", status => status.Completed == 5000);

        Assert.Equal(5000, calls);
        Assert.InRange(served.Network.Count("take"), 1, 500);
        Assert.InRange(served.Network.Count("ack"), 1, 500);
    }

    [Fact]
    public async Task An_acknowledgement_outlasts_a_restart_of_the_host_and_a_lost_answer()
    {
        await using var served = await ServedQueue.StartAsync();
        await using var worker = StartWorker(served);
        var id = await served.Embedded.PublishAsync("slow");
        await NextStartedAsync();

        await served.StopAsync();
        served.Network.LoseAnswers("ack", count => count == 1);
        _mayFinish.Release();
        await worker.UntilLoggedAsync("cannot take deliveries");
        await served.RestartAsync();

        var report = await served.EndOfAsync(id);
        await worker.UntilLoggedAsync("takes deliveries again");
        await worker.StopAsync();
        Assert.Equal((MessageState.Completed, 1), (report.State, report.Deliveries.Single().Attempts));
        Assert.DoesNotContain(worker.Logged, entry => entry.Text.Contains("lost the lease"));
    }

    [Fact]
    public async Task A_worker_runs_no_more_than_its_concurrency_and_leaves_the_rest_to_others()
    {
        await using var served = await ServedQueue.StartAsync();
        await served.Embedded.PublishBatchAsync(Enumerable.Repeat(new Message("slow"), 10));

        await using var worker = StartWorker(served, concurrency: 3);
        await Task.WhenAll(NextStartedAsync(), NextStartedAsync(), NextStartedAsync());
        var others = await served.Embedded.Pull("work").DrainAsync(max: 10);
        _mayFinish.Release(3);

        Assert.Equal(7, others.Count);
    }

    [Fact]
    public async Task What_was_taken_ahead_goes_back_when_the_handlers_turn_slow()
    {
        await using var served = await ServedQueue.StartAsync();
        await using var worker = StartWorker(served);
        await WarmUpAsync(served);

        await served.Embedded.PublishBatchAsync(Enumerable.Repeat(new Message("slow"), 5));
        await served
            .Embedded.ReadAuditAsync(new() { Follow = true })
            .FirstAsync(entry => entry.Event == "postponed")
            .AsTask()
            .WaitAsync(MqProcess.Patience);
        await served.UntilStatusAsync("four are ready", status => status.Consumers[0] is { Ready: 4, Running: 1 });

        var others = await served.Embedded.Pull("work").DrainAsync(max: 10);
        _mayFinish.Release();
        Assert.Equal([1, 1, 1, 1], others.Select(delivery => delivery.Attempt));
    }

    [Fact]
    public async Task A_stop_lets_running_handlers_finish_and_hands_back_the_rest_without_using_an_attempt()
    {
        await using var served = await ServedQueue.StartAsync();
        await using var worker = StartWorker(served);
        await WarmUpAsync(served);
        await served.Embedded.PublishBatchAsync(Enumerable.Repeat(new Message("slow"), 5));
        var running = await NextStartedAsync();

        var stopping = worker.StopAsync();
        await served.UntilStatusAsync("four are ready", status => status.Consumers[0] is { Ready: 4, Running: 1 });
        Assert.False(stopping.IsCompleted || running.CancellationToken.IsCancellationRequested);
        _mayFinish.Release();
        await stopping;

        Assert.Equal(MessageState.Completed, (await served.Embedded.GetMessageAsync(running.Id))!.State);
        var rest = await served.Embedded.Pull("work").DrainAsync(max: 10);
        Assert.Equal([1, 1, 1, 1], rest.Select(delivery => delivery.Attempt));
    }

    [Fact]
    public async Task A_stop_hands_back_what_a_take_in_flight_returns()
    {
        await using var served = await ServedQueue.StartAsync();
        await served.Embedded.PublishAsync("slow");
        var answers = served.Network.HoldAnswers("take");
        await using var worker = StartWorker(served);
        await answers.First;

        var stopping = worker.StopAsync();
        answers.Release();
        await stopping;

        Assert.False(_started.Reader.TryRead(out _));
        var again = await served.Embedded.Pull("work").TakeAsync();
        Assert.Equal((1, false), (again.Attempt, again.Redelivered));
    }

    [Fact]
    public async Task After_the_shutdown_timeout_a_handler_is_cancelled_and_its_delivery_handed_back()
    {
        await using var served = await ServedQueue.StartAsync();
        var client = served.Connect(mq =>
            mq.Queue("q", q => q.Consumer<string>("work", HandleAsync)).ShutdownTimeout = TimeSpan.Zero
        );
        await using var worker = new RunningWorker(client);
        await served.Embedded.PublishAsync("slow");
        await NextStartedAsync();

        await worker.StopAsync();

        Assert.Equal(1, (await served.Embedded.Pull("work").TakeAsync()).Attempt);
        Assert.Empty(worker.Logged);
    }

    [Fact]
    public async Task A_cancellation_at_a_stop_uses_no_attempt_even_if_middleware_turns_it_into_a_failure()
    {
        await using var served = await ServedQueue.StartAsync(work: work => work.Retry(attempts: 1));
        var client = served.Connect(mq =>
            mq.Use(CatchAllAsync).Queue("q", q => q.Consumer<string>("work", HandleAsync)).ShutdownTimeout =
                TimeSpan.Zero
        );
        await using var worker = new RunningWorker(client);
        await served.Embedded.PublishAsync("slow");
        await NextStartedAsync();

        await worker.StopAsync();

        Assert.Equal(1, Assert.Single(await served.Embedded.Pull("work").DrainAsync(max: 1)).Attempt);

        static async Task CatchAllAsync(Delivery delivery, Func<Task> handler)
        {
            try
            {
                await handler();
            }
            catch (Exception e)
            {
                delivery.Fail(e);
            }
        }
    }

    [Theory]
    [InlineData(HttpStatusCode.NotFound)]
    [InlineData(HttpStatusCode.Unauthorized)]
    public async Task An_outcome_outlasts_a_proxy_that_refuses_it_during_a_deploy(HttpStatusCode status)
    {
        await using var served = await ServedQueue.StartAsync(work: work => work.Lease(TimeSpan.FromHours(1)));
        served.Network.Set("ack", send =>
            served.Network.Count("ack") <= 2 ? Task.FromResult(new HttpResponseMessage(status)) : send()
        );
        await using var worker = StartWorker(served);

        var report = await served.EndOfAsync(await served.Embedded.PublishAsync("quick"));

        Assert.Equal((MessageState.Completed, 1), (report.State, report.Deliveries.Single().Attempts));
    }

    [Fact]
    public async Task A_handlers_token_is_cancelled_when_its_consumer_is_removed()
    {
        await using var served = await ServedQueue.StartAsync();
        await served.Embedded.AddConsumersAsync(graph =>
            graph.PullConsumer("extra", extra => extra.Lease(TimeSpan.FromSeconds(3)))
        );
        await using var worker = RunningWorker.Start(served, queue => queue.Consumer<string>("extra", HandleAsync));
        await served.Embedded.PublishAsync("slow");
        var delivery = await NextStartedAsync();

        await served.Embedded.RemoveConsumerAsync("extra");

        await Patiently.UntilAsync("the token is cancelled", () => delivery.CancellationToken.IsCancellationRequested);
    }

    [Fact]
    public async Task An_outcome_that_is_still_refused_after_the_retry_timeout_is_dropped_and_logged()
    {
        await using var served = await ServedQueue.StartAsync();
        served.Network.Set("ack", _ => Task.FromResult(new HttpResponseMessage(HttpStatusCode.Forbidden)));
        var client = served.Connect(mq =>
            mq.Queue("q", q => q.Consumer("work", _ => { })).RetryTimeout = TimeSpan.FromMilliseconds(50)
        );
        await using var worker = new RunningWorker(client);

        await served.Embedded.PublishAsync("m");

        await worker.UntilLoggedAsync("could not report 1 outcomes");
    }

    [Fact]
    public async Task A_worker_whose_consumer_is_missing_says_so_once_and_starts_when_it_appears()
    {
        await using var served = await ServedQueue.StartAsync();
        await using var worker = RunningWorker.Start(served, queue => queue.Consumer<string>("later", HandleAsync));
        await Patiently.UntilAsync("it has tried three times", () => served.Network.Count("take") >= 3);

        await served.Embedded.AddConsumersAsync(graph => graph.PullConsumer("later"));
        await served.Embedded.PublishAsync("slow");
        await NextStartedAsync();
        _mayFinish.Release();

        Assert.Single(worker.Logged, entry => entry.Text.Contains("cannot take") && entry.Text.Contains("'later'"));
    }

    /// <summary>Quick handlers make the worker take deliveries ahead.</summary>
    private static async Task WarmUpAsync(ServedQueue served)
    {
        await served.Embedded.PublishBatchAsync(Enumerable.Repeat(new Message("quick"), 200));
        await served.UntilStatusAsync("the quick ones have completed", status => status.Completed == 200);
    }

    private RunningWorker StartWorker(ServedQueue served, int concurrency = 1) =>
        RunningWorker.Start(served, queue =>
            queue.Consumer<string>("work", HandleAsync, work => work.Concurrency(concurrency))
        );

    private async Task HandleAsync(string body, Delivery delivery)
    {
        if (body != "slow")
            return;
        _started.Writer.TryWrite(delivery);
        await _mayFinish.WaitAsync(delivery.CancellationToken);
    }

    private Task<Delivery> NextStartedAsync() => _started.Reader.ReadAsync().AsTask().WaitAsync(MqProcess.Patience);
}
