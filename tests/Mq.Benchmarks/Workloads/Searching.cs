using System.Diagnostics;
using Mq.Benchmarks.Processes;

namespace Mq.Benchmarks.Workloads;

/// <summary>How long a search takes in a large store, and how long it holds a publish up.</summary>
internal static class Searching
{
    private const int Ended = 10_000_000;
    private const int Waiting = 1_000_000;
    private const int Batch = 250;
    private const string Regular = "regular-customer";

    // Its messages are then so far apart that no two share a commit.
    private const int RegularEvery = 10_000;

    public static async Task RunAsync()
    {
        using var folder = new Scratch();
        var options = new MqOptions { Store = MqStore.Sqlite(folder.Root) }.Queue("q", Declare);
        await using var queues = await MessageQueues.StartAsync(options);
        var queue = queues["q"];

        await FillAsync(queue, Ended, number => Body.MessageOf(number) with { Key = KeyOf(number) });
        await queue.WaitUntilIdleAsync();
        var megabytes = new DirectoryInfo(folder.Root).GetFiles().Sum(file => file.Length) / 1e6;
        Console.WriteLine($"{Ended:N0} ended messages, in a store of {megabytes:N0} MB");
        var random = new Random(1);
        await LookUpAsync(queue, "a key with one message", () => KeyOf(1 + (2 * random.Next(Ended / 2))), expected: 1);
        await LookUpAsync(queue, "a key with none", () => $"unknown-{random.Next()}", expected: 0);
        await LookUpAsync(queue, "a key with 1,000 far apart, the first 100", () => Regular, expected: 100);

        var delay = TimeSpan.FromDays(1);
        await FillAsync(queue, Waiting, number => Body.MessageOf(number) with { Delay = delay });
        Console.WriteLine($"and {Waiting:N0} that wait");
        await BesidePublisherAsync(queue, "no search", () => Task.Delay(TimeSpan.FromSeconds(30)));
        await ScanAsync(queue, "text in all", new() { Contains = "no body has this" }, expected: 0);
        await ScanAsync(queue, "cancelled", new() { State = MessageState.Cancelled }, expected: 0);
        await ScanAsync(queue, "text in the waiting", new() { State = MessageState.Pending, Contains = "none" }, 0);
        await ScanAsync(queue, "ids of the waiting", new() { Delivery = DeliveryCondition.Delayed }, Waiting);
    }

    private static void Declare(QueueOptions queue)
    {
        queue.Capacity = Waiting + 10_000;
        queue
            .Consumer("a", _ => { })
            .Consumer("b", _ => { }, c => c.After("a"))
            .Consumer("c", _ => { }, c => c.After("b"));
    }

    private static string KeyOf(int number) => number % RegularEvery == 0 ? Regular : $"order-{number}";

    private static async Task FillAsync(MessageQueue queue, int count, Func<int, Message> messageOf)
    {
        foreach (var batch in Enumerable.Range(0, count).Chunk(Batch))
            await queue.PublishBatchAsync(batch.Select(messageOf));
    }

    private static async Task LookUpAsync(MessageQueue queue, string label, Func<string> nextKey, int expected)
    {
        var times = new List<double>();
        for (var i = 0; i <= 100; i++)
        {
            var started = Stopwatch.GetTimestamp();
            var page = await queue.FindAsync(new MessageQuery { Key = nextKey() });
            times.Add(Stopwatch.GetElapsedTime(started).TotalMilliseconds);
            RequireCount(label, page.Items.Count, expected);
        }
        // The first also compiles the code.
        var first = times[0];
        times = [.. times.Skip(1).Order()];
        Console.WriteLine(
            $"  {label}: median {times[times.Count / 2]:N0} ms, longest {times[^1]:N0}, first {first:N0}"
        );
    }

    private static Task ScanAsync(MessageQueue queue, string label, MessageQuery query, int expected) =>
        BesidePublisherAsync(queue, label, async () =>
        {
            var found = 0;
            var options = new PageOptions { Max = Limits.BatchMessages };
            do
            {
                var page = await queue.FindIdsAsync(query, options);
                found += page.Items.Count;
                options = options with { After = page.Next };
            } while (options.After is not null);
            RequireCount(label, found, expected);
        });

    /// <summary>One publisher goes on meanwhile, and pauses for a millisecond after each confirmation.</summary>
    private static async Task BesidePublisherAsync(MessageQueue queue, string label, Func<Task> work)
    {
        var memoryBefore = Environment.WorkingSet;
        var mostMemory = memoryBefore;
        var clock = Stopwatch.StartNew();
        var working = Task.Run(work);
        var times = new List<double>();
        while (!working.IsCompleted)
        {
            var started = Stopwatch.GetTimestamp();
            await queue.PublishAsync(Body.MessageOf(times.Count));
            times.Add(Stopwatch.GetElapsedTime(started).TotalMilliseconds);
            if (times.Count % 50 == 0)
                mostMemory = Math.Max(mostMemory, Environment.WorkingSet);
            await Task.Delay(1);
        }
        await working;
        times.Sort();
        Console.WriteLine(
            $"  {label}: {clock.Elapsed.TotalSeconds:N1} s; memory from {memoryBefore / 1e6:N0} to at most {mostMemory / 1e6:N0} MB; "
                + $"{times.Count:N0} publishes, p99 {times[times.Count * 99 / 100]:N0} ms, longest {times[^1]:N0}"
        );
    }

    private static void RequireCount(string label, int found, int expected)
    {
        if (found != expected)
            throw new InvalidOperationException($"The search for {label} found {found}, and not {expected}.");
    }
}
