using Xunit.Abstractions;

namespace Mq.Tests.Partitions;

public class PartitionedTakeTests(ITestOutputHelper output) : QueueTest(output, "akka.loglevel = OFF")
{
    [Fact]
    public async Task A_worker_that_alternates_between_consumers_takes_from_every_partition()
    {
        await StartAsync(q => q.PullConsumer("a").PullConsumer("b").Tap(() => q.Partitions = 2));
        for (var i = 0; i < 2; i++)
            await Queue.PublishBatchAsync(Enumerable.Repeat(new Message("m"), 100));

        var taken = new HashSet<(string, int)>();
        for (var i = 0; i < 80; i++)
        {
            var consumer = i % 2 == 0 ? "a" : "b";
            taken.Add((consumer, (await Queue.Pull(consumer).TakeAsync()).Id.Partition));
        }

        Assert.Equal(4, taken.Count);
    }

    [Fact]
    public async Task As_many_workers_as_max_waiting_can_wait_whatever_the_partitions()
    {
        await StartAsync(q => q.PullConsumer("a").Tap(() => (q.Partitions, q.MaxWaiting) = (8, 16)));
        var workers = Enumerable.Range(0, 16).Select(_ => Queue.Pull("a").TakeAsync()).ToList();
        await AwaitConditionAsync(
            async () => (await StatusAsync("a")).WaitingWorkers == 16,
            Patience,
            TimeSpan.FromMilliseconds(10)
        );

        for (var i = 0; i < 16; i++)
            await Queue.PublishAsync("m");

        Assert.Equal(16, (await Task.WhenAll(workers).WaitAsync(Patience)).DistinctBy(delivery => delivery.Id).Count());
    }
}
