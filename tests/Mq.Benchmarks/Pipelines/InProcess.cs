using System.Collections.Concurrent;
using System.Threading.Channels;

namespace Mq.Benchmarks.Pipelines;

/// <summary>Bounded channels, one before each consumer. They store, retry and record nothing.</summary>
internal sealed class Channels(int capacity, int consumers = 3) : Pipeline(consumers)
{
    private readonly Channel<byte[]>[] _channels =
    [
        .. Enumerable
            .Range(0, consumers)
            .Select(i =>
                Channel.CreateBounded<byte[]>(
                    new BoundedChannelOptions(capacity) { SingleReader = true, SingleWriter = i > 0 }
                )
            ),
    ];

    public override Task OpenAsync()
    {
        foreach (var (consumer, channel) in _channels.Index())
        {
            Repeat(async () =>
            {
                await foreach (var body in channel.Reader.ReadAllAsync(Stopping))
                {
                    Tally.Handled(consumer, Body.NumberOf(body));
                    if (consumer + 1 < _channels.Length)
                        await _channels[consumer + 1].Writer.WriteAsync(body);
                }
            });
        }
        return Task.CompletedTask;
    }

    public override Task PublishAsync(int number) => _channels[0].Writer.WriteAsync(Body.Of(number)).AsTask();
}

/// <summary>The same with a thread for each consumer, and queues that block.</summary>
internal sealed class Blocking(Func<(Action<byte[]?> Put, Func<byte[]?> Take)> create) : Pipeline
{
    private const int Capacity = 10_000;

    private readonly (Action<byte[]?> Put, Func<byte[]?> Take)[] _queues = [create(), create(), create()];

    public static Blocking Collections() =>
        new(() => new BlockingCollection<byte[]?>(Capacity) is var queue ? (queue.Add, queue.Take) : default);

    public static Blocking Monitors() => new(() => new Pulsing() is var queue ? (queue.Put, queue.Take) : default);

    public override Task OpenAsync()
    {
        foreach (var (consumer, queue) in _queues.Index())
        {
            Stopping.Register(() => queue.Put(null));
            new Thread(() =>
            {
                while (queue.Take() is { } body)
                {
                    Tally.Handled(consumer, Body.NumberOf(body));
                    if (consumer < 2)
                        _queues[consumer + 1].Put(body);
                }
            }).Start();
        }
        return Task.CompletedTask;
    }

    public override Task PublishAsync(int number)
    {
        _queues[0].Put(Body.Of(number));
        return Task.CompletedTask;
    }

    private sealed class Pulsing
    {
        private readonly Queue<byte[]?> _items = [];

        public void Put(byte[]? item)
        {
            lock (_items)
            {
                while (_items.Count == Capacity)
                    Monitor.Wait(_items);
                _items.Enqueue(item);
                if (_items.Count == 1)
                    Monitor.PulseAll(_items);
            }
        }

        public byte[]? Take()
        {
            lock (_items)
            {
                while (_items.Count == 0)
                    Monitor.Wait(_items);
                if (_items.Count == Capacity)
                    Monitor.PulseAll(_items);
                return _items.Dequeue();
            }
        }
    }
}
