using Xunit.Abstractions;

namespace Mq.Tests;

public class CircuitBreakerTests(ITestOutputHelper output) : QueueTest(output)
{
    private readonly Calls _calls = new();
    private volatile Exception? _error = new IOException("down");
    private int _attempts;

    [Fact]
    public async Task An_outage_costs_the_failures_that_open_it_and_one_attempt_for_each_probe()
    {
        await StartAsync(q => q.Consumer("a", Call, c => c.Breaker(failures: 5, maxPause: TimeSpan.FromSeconds(5))));
        var ids = await PublishAsync(200);

        var probes = 0;
        foreach (var seconds in new[] { 1, 2, 4, 5, 5 })
        {
            var opened = await SeenAsync("breaker-opened", times: ++probes);
            Assert.Equal((TimeSpan.FromSeconds(seconds), 4 + probes), (opened.RetryAt - opened.Time, _attempts));
            Assert.True(
                await StatusAsync("a") is { BreakerOpen: true, Running: 0 } status && status.HeldUntil == opened.RetryAt
            );
            Assert.Equal(
                "its consumer's breaker, which is open",
                (await Queue.GetMessageAsync(ids[^1]))!.Deliveries[0].WaitingFor
            );
            _error = probes < 5 ? _error : null;
            await PassAsync(TimeSpan.FromSeconds(seconds));
        }

        await SeenAsync("completed", times: 200);
        Assert.All(await Queue.ReadAuditAsync(new AuditQuery { ErrorsOnly = true }).ToListAsync(), failure =>
            Assert.Equal(1, failure.Attempt)
        );
        Assert.False((await StatusAsync("a")).BreakerOpen);
    }

    [Theory]
    [InlineData(true, false)]
    [InlineData(false, true)]
    public async Task A_failure_for_good_does_not_count_nor_any_but_an_outage_if_so_declared(
        bool permanent,
        bool onlyOutages
    )
    {
        _error = new DeliveryException("no") { Permanent = permanent };
        await StartAsync(q =>
            q.Consumer("a", Call, c => c.Retry(attempts: 1).Breaker(failures: 2, onlyOutages: onlyOutages))
        );

        await PublishAsync(10);

        await SeenAsync("dead", times: 10);
    }

    [Fact]
    public async Task Failures_that_are_scattered_among_successes_do_not_open_it()
    {
        await StartAsync(q =>
            q.BatchConsumer(
                "a",
                500,
                deliveries =>
                {
                    foreach (var delivery in deliveries.Where(delivery => delivery.Message.Text.EndsWith('0')))
                        delivery.Fail(_error!);
                    return Task.CompletedTask;
                },
                c => c.Breaker()
            )
        );

        await PublishAsync(2000);

        await SeenAsync("completed", times: 1800);
        Assert.False(await Queue.ReadAuditAsync().AnyAsync(entry => entry.Event == "breaker-opened"));
    }

    [Fact]
    public async Task Of_the_attempts_under_way_when_a_receiver_asks_for_a_pause_only_the_first_counts()
    {
        await StartAsync(q => q.Consumer("a", _calls.Handle, c => c.Concurrency(3).Breaker()));
        await PublishAsync(3);
        HandlerCall[] calls = [await _calls.NextAsync(), await _calls.NextAsync(), await _calls.NextAsync()];

        foreach (var call in calls)
            call.Fail(new DeliveryException("429") { Outage = true, RetryAfter = TimeSpan.FromSeconds(3) });

        await SeenAsync("postponed", times: 2);
        Assert.Equal(1, (await StatusAsync("a")).Retries);
    }

    [Fact]
    public async Task An_open_breaker_survives_a_restart_and_is_closed_by_switching_it_off()
    {
        await StartAsync(q => q.Consumer("a", Call, c => c.Breaker(failures: 1)));
        await PublishAsync(2);
        await SeenAsync("breaker-opened");
        _error = null;

        await StartAsync(q => q.Consumer("a", Call, c => c.Breaker(failures: 1)));
        Assert.Equal((true, 1), ((await StatusAsync("a")).BreakerOpen, _attempts));

        await StartAsync(q => q.Consumer("a", Call));
        await SeenAsync("completed");
        Assert.False((await StatusAsync("a")).BreakerOpen);
    }

    [Fact]
    public async Task A_pause_that_the_receiver_asks_for_holds_the_consumer_even_if_a_running_attempt_succeeds()
    {
        await StartAsync(q => q.Consumer("a", _calls.Handle, c => c.Concurrency(2).Breaker()));
        await PublishAsync(4);
        var first = await _calls.NextAsync();
        var second = await _calls.NextAsync();

        first.Fail(new DeliveryException("429") { Outage = true, RetryAfter = TimeSpan.FromSeconds(3) });
        await SeenAsync("breaker-held");
        second.Succeed();
        await SeenAsync("completed");

        await PassAsync(TimeSpan.FromSeconds(2.9));
        Assert.Equal((true, 0), ((await StatusAsync("a")).BreakerOpen, _calls.Waiting));
        await PassAsync(TimeSpan.FromSeconds(0.1));
        await _calls.SucceedAsync(3);
    }

    [Fact]
    public async Task Such_a_pause_holds_every_partition()
    {
        _error = new DeliveryException("429") { Outage = true, RetryAfter = TimeSpan.FromMinutes(1) };
        await StartAsync(q => q.Consumer("a", Call, c => c.Breaker()).Tap(() => q.Partitions = 4));
        await Queue.PublishAsync("first");
        await SeenAsync("breaker-held", times: 4);

        for (var i = 0; i < 4; i++)
            await Queue.PublishAsync("later");

        Assert.Equal((4, 1), ((await StatusAsync("a")).Ready, _attempts));
    }

    [Fact]
    public async Task Workers_get_one_probe_at_a_time_and_a_retry_starts_it_now()
    {
        await StartAsync(q => q.PullConsumer("a", c => c.Breaker(failures: 1)));
        await PublishAsync(3);
        var worker = Queue.Pull("a");
        await worker.NackAsync(await worker.TakeAsync());
        Assert.Empty(await worker.DrainAsync(3));

        Assert.Equal(1, await Queue.RetryConsumerAsync("a"));

        var probe = Assert.Single(await worker.DrainAsync(3));
        Assert.Equal(("1", 1), (probe.Message.Text, probe.Attempt));
        Assert.Empty(await worker.DrainAsync(3));
        await worker.AckAsync(probe);
        Assert.Equal(2, (await worker.DrainAsync(3)).Count);
    }

    [Fact]
    public async Task A_hand_off_takes_its_next_message_as_the_probe()
    {
        await StartAsync(q =>
            q.Consumer("a", Call, c => c.Retry(attempts: 1).Breaker(failures: 1)).Tap(() => q.Capacity = 0)
        );
        await Queue.PublishAsync(new Message("fails"), new PublishOptions(WaitUntil.Processed));
        _error = null;
        Assert.Null(await Queue.TryPublishAsync("too early"));
        var probe = Queue.PublishAsync(new Message("probe"), new PublishOptions(WaitUntil.Processed));

        await PassAsync(TimeSpan.FromSeconds(1));

        Assert.Equal(MessageState.Completed, (await probe.WaitAsync(Patience)).State);
    }

    private void Call(Delivery delivery)
    {
        Interlocked.Increment(ref _attempts);
        if (_error is { } error)
            delivery.Fail(error);
    }

    private async Task<List<MessageId>> PublishAsync(int count) =>
        [
            .. (await Queue.PublishBatchAsync(Enumerable.Range(0, count).Select(i => new Message($"{i}")))).Select(
                receipt => receipt.Id
            ),
        ];
}
