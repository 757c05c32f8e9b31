using Mq.Benchmarks.Processes;
using Mq.Cluster;

namespace Mq.Benchmarks.Pipelines;

/// <summary>Mq in this process, through its public API and with its defaults but for what a workload varies.</summary>
internal sealed class EmbeddedMq(int consumers = 3) : Pipeline(consumers)
{
    private MessageQueue[] _queues = [];
    private string[] _keys = [];
    private string[] _groups = [];

    public bool InMemory { get; init; }
    public int Capacity { get; init; } = 10_000;
    public int Queues { get; init; } = 1;
    public int Partitions { get; init; } = 1;
    public int Keys { get; init; }

    /// <summary>If set, all messages are in strict order, with this order window.</summary>
    public int? StrictWindow { get; init; }

    public int Groups { get; init; }

    /// <summary>The connection string of a PostgreSQL database, to use in place of SQLite.</summary>
    public string? Database { get; init; }

    /// <summary>
    /// With two, publishes go through the node that does not run the queue. With none, there is no cluster.
    /// </summary>
    public int Nodes { get; init; }

    /// <summary>Each group has a capacity and a concurrency, which the load stays below.</summary>
    public bool GroupsAreCapped { get; init; }

    /// <summary>
    /// Messages that wait for a signal throughout, ahead of the chain. A filter lets all others pass that consumer.
    /// </summary>
    public int AwaitingSignal { get; init; }

    /// <summary>Messages that stay in the queue throughout, delayed by a day.</summary>
    public int Backlog { get; init; }

    /// <summary>At each consumer, a tenth of first attempts throw, and are retried after 10 ms.</summary>
    public bool Failing { get; init; }

    public override async Task OpenAsync()
    {
        _queues = [.. Own(await MessageQueues.StartAsync(CreateOptions()))];
        if (Nodes > 1)
            _queues = [.. await StartNodeWithNoPartitionAsync()];
        _keys = [.. Enumerable.Range(0, Keys).Select(key => $"key-{key}")];
        _groups = [.. Enumerable.Range(0, Groups).Select(group => $"group-{group}")];
        await FillAsync(Backlog, number => Body.MessageOf(number) with { Delay = TimeSpan.FromDays(1) });
        await FillAsync(AwaitingSignal, number => Body.MessageOf(number) with { Key = $"order-{number}" });
    }

    public override Task PublishAsync(int number)
    {
        var message = Body.MessageOf(number);
        if (Keys > 0)
            message = message with { Key = _keys[number % Keys] };
        if (Groups > 0)
            message = message with { Group = _groups[number % Groups] };
        return _queues[number % Queues].PublishAsync(message);
    }

    private MqOptions CreateOptions()
    {
        var options = new MqOptions();
        if (Database is null)
            options.Store = InMemory ? MqStore.Memory : MqStore.Sqlite(Own(new Scratch()).Root);
        else if (Nodes == 0)
            options.Store = MqCluster.Postgres(Database);
        else
            options.UsePostgresCluster(Database);
        if (Failing)
            options.LoggerFactory = Own(new DiscardedLog());
        for (var i = 0; i < Queues; i++)
            options.Queue($"q{i}", Declare);
        return options;
    }

    private async Task<MessageQueues> StartNodeWithNoPartitionAsync()
    {
        var queues = Own(await MessageQueues.StartAsync(CreateOptions()));
        var cluster = queues.GetClusterStatus()!;
        if (cluster.Partitions.Any(partition => partition.Node == cluster.Self))
            throw new InvalidOperationException("The second node has taken a partition.");
        return queues;
    }

    private async Task FillAsync(int count, Func<int, Message> messageOf)
    {
        foreach (var part in Enumerable.Range(0, count).Chunk(1000))
            await _queues[0].PublishBatchAsync(part.Select(messageOf));
    }

    private void Declare(QueueOptions queue)
    {
        queue.Capacity = Capacity + Backlog + AwaitingSignal;
        queue.Partitions = Partitions;
        if (GroupsAreCapped)
            queue.GroupCapacity = 100;
        string[] first = AwaitingSignal > 0 ? ["approve"] : [];
        if (AwaitingSignal > 0)
            queue.SignalConsumer("approve", c =>
                c.Where(message => message.Key is not null).Timeout(TimeSpan.FromDays(1))
            );
        foreach (var consumer in Enumerable.Range(0, Tally.Consumers))
        {
            queue.Consumer(
                $"c{consumer}",
                delivery =>
                {
                    var number = Body.NumberOf(delivery.Message.Body.Span);
                    if (Failing && delivery.Attempt == 1 && number % 10 == consumer)
                        throw new TimeoutException();
                    Tally.Handled(consumer, number);
                },
                c =>
                {
                    c.After(consumer == 0 ? first : [$"c{consumer - 1}"]);
                    c.Retry(backoff: Failing ? TimeSpan.FromMilliseconds(10) : null);
                    if (GroupsAreCapped)
                        c.GroupConcurrency(2);
                    if (StrictWindow is { } window)
                        c.StrictOrder().OrderWindow(window);
                }
            );
        }
    }
}
