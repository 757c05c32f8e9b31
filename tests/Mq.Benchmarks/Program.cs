using System.Buffers.Binary;
using System.Diagnostics;
using Akka.Actor;
using Mq;
using Mq.Benchmarks;

// The workload "chain": 256-byte messages, 256 publishers that each await their confirmation, and A → B → C.
const int Messages = 200_000, Publishers = 256, Rounds = 5;

if (args is ["growth", .. var parts])
{
    foreach (var (name, run) in new (string, Func<Task>)[] { ("history", Growth.HistoryAsync), ("keep", Growth.KeepAsync), ("backlog", Growth.BacklogAsync) })
        await (parts is [] || parts.Contains(name) ? run() : Task.CompletedTask);
    return;
}

using var system = ActorSystem.Create("benchmarks", "akka.loglevel = WARNING");
var rates = new List<double>();
for (var round = 0; round <= Rounds; round++)
{
    var rate = await ChainAsync(system);
    Console.WriteLine($"{(round == 0 ? "warm-up" : $"round {round}")}: {rate:N0} messages/s");
    if (round > 0)
        rates.Add(rate);
}
Console.WriteLine($"chain: {rates.Order().ElementAt(Rounds / 2):N0} messages/s (median)");

static async Task<double> ChainAsync(ActorSystem system)
{
    var folder = Directory.CreateTempSubdirectory("mq-benchmark-");
    int[][] seen = [new int[Messages], new int[Messages], new int[Messages]];
    var (done, left, next) = (new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously), Messages, -1);
    void Handle(int consumer, Delivery delivery)
    {
        seen[consumer][BinaryPrimitives.ReadInt32LittleEndian(delivery.Message.Body.Span)]++;
        if (consumer == 2 && --left == 0)
            done.SetResult();
    }

    var options = new MqOptions { Store = MqStore.Sqlite(folder.FullName) }.Queue("chain", queue => queue
        .Consumer("A", d => Handle(0, d))
        .Consumer("B", d => Handle(1, d), c => c.After("A"))
        .Consumer("C", d => Handle(2, d), c => c.After("B")));
    TimeSpan elapsed;
    await using (var queues = await MessageQueues.StartAsync(system, options))
    {
        var (queue, clock) = (queues["chain"], Stopwatch.StartNew());
        await Task.WhenAll(Enumerable.Range(0, Publishers).Select(_ => Task.Run(async () =>
        {
            var body = new byte[256];
            for (int number; (number = Interlocked.Increment(ref next)) < Messages;)
            {
                BinaryPrimitives.WriteInt32LittleEndian(body, number);
                await queue.PublishAsync(body);
            }
        })));
        await done.Task;
        elapsed = clock.Elapsed;
    }
    folder.Delete(recursive: true);
    return seen.All(counts => counts.All(count => count == 1))
        ? Messages / elapsed.TotalSeconds
        : throw new InvalidOperationException("A consumer did not handle each message once.");
}
