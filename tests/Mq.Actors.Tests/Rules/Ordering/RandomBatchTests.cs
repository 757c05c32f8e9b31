using Mq.Tests.Simulation;
using Xunit.Abstractions;

namespace Mq.Tests;

/// <summary>
/// The simulation drives only the rules. This drives a real queue's batches and middleware, in an order window, with
/// random failures. A seed fixes the set-up and the failures, and the threads' timing does the rest.
/// </summary>
public class RandomBatchTests(ITestOutputHelper output) : QueueTest(output, "akka.loglevel = OFF")
{
    private const int Messages = 200;

    private readonly Lock _lock = new();
    private readonly List<Message> _saved = [];
    private readonly HashSet<Delivery> _handled = [];
    private readonly HashSet<string> _busyKeys = [];
    private readonly List<string> _overlaps = [];
    private int _seed;

    public static TheoryData<int> Seeds => [.. Enumerable.Range(0, 12)];

    [Theory]
    [MemberData(nameof(Seeds))]
    public async Task Each_message_is_saved_once_and_in_the_order_of_its_key(int seed)
    {
        _seed = seed;
        var random = new Random(seed);
        var batchSize = random.Pick(1, 2, 7, 100);
        var window = random.Pick(2, 3, 10, 500);
        var concurrency = random.Pick(1, 2, 5);
        var keys = random.Pick(1, 2, 5, 30);
        await StartAsync(q => q.BatchConsumer("a", batchSize, HandleAsync, Configure));
        var sent = Enumerable.Range(0, Messages).Select(n => new Message($"{n}") { Key = $"k{random.Next(keys)}" });
        var messages = sent.ToList();

        foreach (var batch in messages.Chunk(random.Pick(10, Messages)))
            await Queue.PublishBatchAsync(batch);
        await SeenAsync("completed", times: Messages);

        Assert.Empty(_overlaps);
        Assert.Equal(ByKey(messages), ByKey(_saved));

        void Configure(ConsumerOptions options) =>
            options.OrderWindow(window).Concurrency(concurrency).Retry(100, TimeSpan.Zero).Use(SaveAsync);

        static IEnumerable<string> ByKey(List<Message> all) =>
            all.OrderBy(message => message.Key).Select(message => $"{message.Key}/{message.Text}");
    }

    /// <summary>One first attempt in twenty has each kind of trouble.</summary>
    private bool Has(Delivery delivery, Trouble trouble)
    {
        var random = new Random((_seed * Messages) + int.Parse(delivery.Message.Text));
        return delivery.Attempt == 1 && (Trouble)random.Next(20) == trouble;
    }

    private async Task SaveAsync(Delivery delivery, Func<Task> handler)
    {
        if (Has(delivery, Trouble.MiddlewareThrowsBefore))
            throw new IOException("before");
        if (Has(delivery, Trouble.MiddlewareAwaits))
            await Task.Yield();
        await handler();
        if (Has(delivery, Trouble.MiddlewareAwaits))
            await Task.Yield();
        if (Has(delivery, Trouble.MiddlewareThrowsAfter))
            throw new IOException("after");
        lock (_lock)
        {
            if (_handled.Contains(delivery))
                _saved.Add(delivery.Message);
        }
    }

    private async Task HandleAsync(IReadOnlyList<Delivery> batch)
    {
        var keys = batch.Select(delivery => delivery.Message.Key!).ToHashSet();
        lock (_lock)
        {
            _overlaps.AddRange(keys.Intersect(_busyKeys));
            _busyKeys.UnionWith(keys);
        }
        await Task.Yield();
        lock (_lock)
        {
            _busyKeys.ExceptWith(keys);
            if (batch.Any(delivery => Has(delivery, Trouble.BatchThrows)))
                throw new IOException("all");
            foreach (var delivery in batch)
                Handle(delivery);
        }
    }

    private void Handle(Delivery delivery)
    {
        if (Has(delivery, Trouble.HandlerFails))
            delivery.Fail(new IOException("one"));
        else
            _handled.Add(delivery);
    }

    private enum Trouble
    {
        MiddlewareThrowsBefore,
        MiddlewareAwaits,
        MiddlewareThrowsAfter,
        BatchThrows,
        HandlerFails,
    }
}
