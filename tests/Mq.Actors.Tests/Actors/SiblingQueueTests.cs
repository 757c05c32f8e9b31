namespace Mq.Tests.Actors;

public sealed class SiblingQueueTests : IDisposable
{
    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(30);

    private readonly string _folder = Directory.CreateTempSubdirectory("mq-test-").FullName;
    private readonly Calls _calls = new();
    private MessageQueues _queues = null!;

    public void Dispose() => Directory.Delete(_folder, recursive: true);

    [Theory]
    [InlineData("orders")]
    [InlineData("mails")]
    public async Task A_handler_publishes_during_a_clean_stop(string target)
    {
        await StartAsync(target);
        await _queues["orders"].PublishAsync("order");
        var call = await _calls.NextAsync();

        var stop = _queues.DisposeAsync().AsTask();
        await Assert.ThrowsAsync<MqException>(() => _queues[target].PublishAsync("from outside"));
        call.Succeed();
        await stop.WaitAsync(Patience);

        Assert.Contains("completed", await EventsAsync("orders"));
        Assert.Contains("mail", await EventsAsync(target));
    }

    [Fact]
    public async Task A_handler_that_a_stop_keeps_from_publishing_loses_no_attempt()
    {
        await StartAsync("mails");
        await _queues["mails"].PublishBatchAsync([new("fills"), new("the queue")]);
        await _queues["orders"].PublishAsync("order");
        (await _calls.NextAsync()).Succeed();

        await _queues.DisposeAsync().AsTask().WaitAsync(Patience);

        Assert.DoesNotContain("failed", await EventsAsync("orders"));
        await StartAsync("orders");
        var again = await _calls.NextAsync();
        Assert.Equal((1, true), (again.Delivery.Attempt, again.Delivery.Redelivered));
        again.Succeed();
        await _queues.DisposeAsync();
    }

    [Fact]
    public async Task Waiting_until_idle_includes_what_handlers_publish_to_other_queues()
    {
        var options = new MqOptions { Store = MqStore.Memory };
        foreach (var (name, next) in new[] { ("ping", "pong"), ("pong", "ping") })
        {
            options.Queue(name, q =>
                q.Consumer<int>("c", (left, _) => left > 0 ? _queues[next].PublishAsync(left - 1) : Task.CompletedTask)
            );
        }
        await using var queues = _queues = await MessageQueues.StartAsync(options);
        await queues["ping"].PublishAsync(199);

        await queues.WaitUntilIdleAsync().WaitAsync(Patience);

        Assert.Equal(100, (await queues["pong"].GetStatusAsync()).Completed);
    }

    private async Task StartAsync(string target)
    {
        var options = new MqOptions { Store = MqStore.Sqlite(_folder) }
            .Queue("orders", q =>
                q.Consumer("c", PublishMailAsync, c => c.Retry(attempts: 1).Filter(new() { Contains = "order" }))
            )
            .Queue("mails", q => q.PullConsumer("c").Tap(() => q.Capacity = 2));
        _queues = await MessageQueues.StartAsync(options);

        async Task PublishMailAsync(Delivery delivery)
        {
            await _calls.Handle(delivery);
            await _queues[target].PublishAsync("mail");
        }
    }

    private ValueTask<List<string>> EventsAsync(string queue) =>
        MqStore
            .ReadAuditAsync(_folder, queue, new AuditQuery())
            .Select(entry => entry.Content?.Text ?? entry.Event)
            .ToListAsync();
}
