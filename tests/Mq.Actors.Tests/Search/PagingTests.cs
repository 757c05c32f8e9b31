using Xunit.Abstractions;

namespace Mq.Tests.Search;

public class PagingTests(ITestOutputHelper output) : QueueTest(output)
{
    [Theory]
    [InlineData(1, 1, false)]
    [InlineData(2, 5, false)]
    [InlineData(3, 2, true)]
    public async Task Pages_of_any_size_and_timeout_add_up_to_what_a_plain_filter_gives(
        int seed,
        int partitions,
        bool inMemory
    )
    {
        var random = new Random(seed);
        await StartAsync(
            q =>
                q.PullConsumer("a", c => c.Retry(attempts: 1).Lease(TimeSpan.FromDays(9)))
                    .Tap(() => q.Partitions = partitions),
            mq => mq.Store = inMemory ? MqStore.Memory : mq.Store
        );
        var start = Time.GetUtcNow();
        var all = await FillAsync(random);

        for (var i = 0; i < 25; i++)
        {
            var query = new MessageQuery
            {
                State = Sometimes<MessageState?>((MessageState)random.Next(4)),
                Key = Sometimes($"k{random.Next(20)}"),
                Group = Sometimes($"g{random.Next(3)}"),
                Contains = Sometimes($"{random.Next(100)}"),
                Since = Sometimes<DateTimeOffset?>(start.AddMinutes(random.Next(20))),
                Until = Sometimes<DateTimeOffset?>(start.AddMinutes(random.Next(20, 45))),
            };
            var options = new PageOptions { Max = random.Next(20, 700), Timeout = Sometimes<TimeSpan?>(TimeSpan.Zero) };

            var found = await AllPagesAsync(query, options);

            var expected = all.Where(message => Matches(query, message)).Select(message => message.Id);
            Assert.Equal(expected.ToHashSet(), found.Select(message => message.Id).ToHashSet());
            Assert.Equal(found.Count, found.DistinctBy(message => message.Id).Count());
            Assert.Equal(found.OrderByDescending(message => message.Accepted), found);
        }

        T? Sometimes<T>(T value) => random.Next(3) == 0 ? value : default;
    }

    [Fact]
    public async Task A_message_that_ends_between_two_pages_is_found_once_and_a_newer_one_is_not()
    {
        await StartAsync(q => q.PullConsumer("a"));
        await Queue.PublishBatchAsync([new("1"), new("2"), new("3")]);
        var first = await Queue.FindAsync(new(), new() { Max = 1 });
        await Queue.PurgeAllAsync(pending: true);
        await Queue.PublishAsync("4");

        var rest = await Queue.FindAsync(new(), new() { After = first.Next });

        Assert.Equal(["3", "2", "1"], first.Items.Concat(rest.Items).Select(found => found.Message.Text));
        Assert.Equal((null, 1), (rest.Next, rest.Progress));
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public async Task A_page_of_large_messages_is_cut_short_and_the_next_goes_on(bool ended)
    {
        await StartAsync(q => q.PullConsumer("a"));
        for (var i = 0; i < 24; i++)
            await Queue.PublishAsync(new string('x', (1 << 20) - 2) + $"{i:00}");
        if (ended)
            await Queue.PurgeAllAsync(pending: true);

        Assert.InRange((await Queue.FindAsync(new())).Items.Count, 1, 9);
        var all = await AllPagesAsync(new() { Contains = "xx" }, new());
        Assert.Equal(Enumerable.Range(0, 24).Reverse(), all.Select(found => int.Parse(found.Message.Text[^2..], null)));
        Assert.Equal(1, Assert.Single((await Queue.FindIdsAsync(new() { Contains = "x00" })).Items).Number);
    }

    [Fact]
    public async Task An_old_pending_message_is_found_beyond_a_long_run_of_ended_ones()
    {
        await StartAsync(
            q => q.PullConsumer("a", c => c.Filter(new() { StartsWith = "old" })),
            mq => mq.Store = MqStore.Memory
        );
        var old = await Queue.PublishAsync("old");
        for (var i = 0; i < 28; i++)
            await Queue.PublishBatchAsync(Enumerable.Repeat(new Message("new"), 5000));

        Assert.Equal([old], (await Queue.FindIdsAsync(new() { State = MessageState.Pending })).Items);
    }

    [Fact]
    public async Task A_cancelled_search_ends_and_leaves_its_turn_to_the_next()
    {
        await StartAsync(q => q.PullConsumer("a"));
        var id = await Queue.PublishAsync("m");

        for (var i = 0; i < 20; i++)
        {
            using var cancellation = new CancellationTokenSource();
            var search = Queue.FindAsync(new() { Contains = "m" }, cancellationToken: cancellation.Token);
            await cancellation.CancelAsync();
            await ((Task)search)
                .WaitAsync(Patience)
                .ConfigureAwait(
                    ConfigureAwaitOptions.SuppressThrowing | ConfigureAwaitOptions.ContinueOnCapturedContext
                );
            Assert.True(search.IsCanceled || search.IsCompletedSuccessfully);
        }

        await Assert.ThrowsAnyAsync<OperationCanceledException>(() =>
            Queue.FindAsync(new(), null, new(canceled: true))
        );
        Assert.Equal([id], (await Queue.FindIdsAsync(new()).WaitAsync(Patience)).Items);
    }

    private static bool Matches(MessageQuery query, Published message) =>
        (query.State is null || query.State == message.State)
        && (query.Key is null || query.Key == message.Content.Key)
        && (query.Group is null || query.Group == message.Content.Group)
        && (query.Contains is null || message.Content.Text.Contains(query.Contains, StringComparison.Ordinal))
        && (query.Since is null || message.Accepted >= query.Since)
        && (query.Until is null || message.Accepted < query.Until);

    /// <summary>Forty minutes of messages, which end in any way and in any order.</summary>
    private async Task<List<Published>> FillAsync(Random random)
    {
        var all = new Dictionary<MessageId, Published>();
        var worker = Queue.Pull("a");
        for (var minute = 0; minute < 40; minute++)
        {
            var key = random.Next(2) == 0 ? null : $"k{random.Next(20)}";
            var batch = Enumerable
                .Range(0, random.Next(1, 90))
                .Select(_ => new Message($"{random.Next(10_000)}") { Key = key, Group = $"g{random.Next(3)}" })
                .ToList();
            foreach (var (content, receipt) in batch.Zip(await Queue.PublishBatchAsync(batch)))
                all.Add(receipt.Id, new Published(receipt.Id, content, Time.GetUtcNow()));

            var taken = (await worker.DrainAsync(30)).ToLookup(_ => random.Next(3) == 0);
            await worker.NackAsync(taken[true].Select(one => new Nack(one.Lease, "no")));
            await worker.AckAsync(taken[false].Select(one => new Ack(one.Lease)));
            foreach (var outcome in taken)
            {
                foreach (var delivery in outcome)
                    all[delivery.Id].State = outcome.Key ? MessageState.Dead : MessageState.Completed;
            }
            var cancelled = all.Values.Where(one => one.State == MessageState.Pending && random.Next(40) == 0).ToList();
            await Queue.CancelAsync(cancelled.Select(one => one.Id));
            cancelled.ForEach(one => one.State = MessageState.Cancelled);
            await PassAsync(TimeSpan.FromMinutes(1));
        }
        return [.. all.Values];
    }

    private async Task<List<MessageReport>> AllPagesAsync(MessageQuery query, PageOptions options)
    {
        var found = new List<MessageReport>();
        var progress = 0.0;
        do
        {
            var page = await Queue.FindAsync(query, options);
            Assert.InRange(page.Items.Count, 0, options.Max);
            Assert.True(page.Progress > progress || page.Next is null, $"It got from {progress} to {page.Progress}.");
            found.AddRange(page.Items);
            progress = page.Progress;
            options = options with { After = page.Next };
        } while (options.After is not null);
        Assert.Equal(1, progress);
        return found;
    }

    private sealed record Published(MessageId Id, Message Content, DateTimeOffset Accepted)
    {
        public MessageState State { get; set; }
    }
}
