using Mq.Benchmarks.Processes;

namespace Mq.Benchmarks.Pipelines;

/// <summary>Mq in this process, through its public API and with its defaults but for what a workload varies.</summary>
internal sealed class EmbeddedMq(int consumers = 3) : Pipeline(consumers)
{
    private MessageQueue[] _queues = [];
    private string[] _keys = [];

    public bool InMemory { get; init; }
    public int Capacity { get; init; } = 10_000;
    public int Queues { get; init; } = 1;
    public int Keys { get; init; }

    /// <summary>Messages that stay in the queue throughout, delayed by a day.</summary>
    public int Backlog { get; init; }

    /// <summary>At each consumer, a tenth of first attempts throw, and are retried after 10 ms.</summary>
    public bool Failing { get; init; }

    public override async Task OpenAsync()
    {
        var options = new MqOptions { Store = InMemory ? MqStore.Memory : MqStore.Sqlite(Own(new Scratch()).Root) };
        if (Failing)
            options.LoggerFactory = Own(new DiscardedLog());
        for (var i = 0; i < Queues; i++)
            options.Queue($"q{i}", Declare);
        _queues = [.. Own(await MessageQueues.StartAsync(options))];
        _keys = [.. Enumerable.Range(0, Keys).Select(key => $"key-{key}")];
        foreach (var part in Enumerable.Range(0, Backlog).Chunk(1000))
            await _queues[0]
                .PublishBatchAsync(
                    part.Select(number => new Message(Body.Of(number)) { Delay = TimeSpan.FromDays(1) })
                );
    }

    public override Task PublishAsync(int number) =>
        _queues[number % Queues]
            .PublishAsync(
                Keys == 0 ? Body.MessageOf(number) : Body.MessageOf(number) with { Key = _keys[number % Keys] }
            );

    private void Declare(QueueOptions queue)
    {
        queue.Capacity = Capacity + Backlog;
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
                    c.After(consumer == 0 ? [] : [$"c{consumer - 1}"])
                        .Retry(backoff: Failing ? TimeSpan.FromMilliseconds(10) : null)
            );
        }
    }
}
