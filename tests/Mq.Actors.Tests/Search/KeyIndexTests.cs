using Mq.Cluster;
using Mq.Rules;
using Mq.Storage;
using Mq.Testing;
using Mq.Tests.Storage;
using Xunit.Abstractions;

namespace Mq.Tests.Search;

public class KeyIndexTests(ITestOutputHelper output, PostgresServer postgres)
    : JournalTest(output),
        IClassFixture<PostgresServer>
{
    private static readonly TimeSpan Second = TimeSpan.FromSeconds(1);

    [Fact]
    public void The_hash_of_a_key_never_changes() => Assert.Equal(0xCCA218F2D3F769C7UL, KeyEntry.HashOf("order-1003"));

    [Fact]
    public Task A_key_is_found_in_saved_and_recent_commits_in_SQLite() =>
        FindInSavedAndRecentAsync(MqStore.Sqlite(Folder));

    [Fact]
    public Task A_key_is_found_in_saved_and_recent_commits_in_memory() => FindInSavedAndRecentAsync(MqStore.Memory);

    [PostgresFact]
    public async Task A_key_is_found_in_saved_and_recent_commits_in_PostgreSQL()
    {
        await FindInSavedAndRecentAsync(MqCluster.Postgres(await postgres.NewDatabaseAsync()));

        await SnapshotAfterAsync(Second);
        await PublishEndedAsync("other");
        await SnapshotAfterAsync(Second);
        await CleanUpAfterAsync(2 * Keep);
        Assert.Empty(Indexed("wanted"));
    }

    [Fact]
    public async Task What_was_not_saved_yet_is_indexed_again_by_a_restart()
    {
        await StartAsync(Declare, mq => mq.AuditKeep = null);
        var saved = await PublishEndedAsync("k");
        await SnapshotAfterAsync(Second);
        var recent = await PublishEndedAsync("k");

        await StartAsync(Declare, mq => mq.AuditKeep = null);

        Assert.Null(KeyIndex.Unindexed(Journal));
        Assert.Equal([recent, saved], await FindAsync("k"));
    }

    [Fact]
    public async Task A_message_is_found_for_as_long_as_its_history_is_kept_and_its_entry_then_goes()
    {
        await StartAsync(Declare, mq => mq.AuditKeep = null);
        await PublishEndedAsync("k");
        var waited = await Queue.PublishAsync(new Message("waits") { Key = "k" });
        await SnapshotAfterAsync(Second);
        await PublishEndedAsync("other");
        await SnapshotAfterAsync(Second);
        await CleanUpAfterAsync(2 * Keep);
        await Queue.CancelAsync(waited);

        Assert.Equal([waited], await FindAsync("k"));
        Assert.Equal(
            [waited],
            (await Queue.FindIdsAsync(new() { Until = Time.GetUtcNow(), Contains = "waits" })).Items
        );

        await SnapshotAfterAsync(Second);
        await PublishEndedAsync("other");
        await SnapshotAfterAsync(Second);
        await CleanUpAfterAsync(2 * Keep);
        Assert.Empty(await FindAsync("k"));
        Assert.Empty(Indexed("k"));
        Assert.Null(KeyIndex.Unindexed(Journal));
    }

    [Fact]
    public async Task History_without_an_index_is_searched_whole_and_is_indexed_by_the_next_start()
    {
        await StartAsync(Declare, mq => mq.AuditKeep = null);
        var expected = new List<MessageId>();
        for (var round = 0; round < 3; round++)
        {
            expected.Insert(0, await PublishEndedAsync("k"));
            // More than one block of the backfill.
            await Queue.PublishBatchAsync(Enumerable.Repeat(new Message(new byte[1 << 20]), 3));
            await SnapshotAfterAsync(Second);
        }
        await StartAsync(Declare, mq => mq.AuditKeep = null);
        DamageTests.Execute(Folder, "DELETE FROM mq_key");
        Assert.Equal(expected, await FindAsync("k"));

        await StopAsync();
        DamageTests.Execute(Folder, "DROP TABLE mq_key; PRAGMA user_version = 1");
        await StartAsync(Declare, mq => mq.AuditKeep = null);

        await AwaitConditionAsync(() => Task.FromResult(KeyIndex.Unindexed(Journal) is null), Patience);
        Assert.Equal(expected.Select(id => id.Number), Indexed("k"));
    }

    [Theory]
    [InlineData(1, 1000)]
    [InlineData(64, 128)]
    public async Task One_step_covers_many_messages_of_a_key_only_if_they_are_close_together(int distance, int covered)
    {
        await StartAsync(Declare, mq => mq.Store = MqStore.Memory);
        var messages = Enumerable.Range(0, 9600).Select(i => new Message("ends") { Key = $"k{i % distance}" });
        var receipts = await Queue.PublishBatchAsync(messages);
        var expected = receipts.Where((_, i) => i % distance == 0).Select(receipt => receipt.Id).Reverse().ToList();

        var step = new SearchStep(new() { Key = "k0" }, new(1, 9601), Span: 1000, MaxHits: 10_000, ReportBytes: 0);
        var result = await Queue.Declared.Engine!.Searchable[0].StepAsync(step, default);

        Assert.Equal(expected.Take(covered), result.Hits.Select(hit => hit.Id));
        Assert.Equal(expected, await FindAsync("k0", max: 10_000));
    }

    // It skips all but those that are to wait, so they end at once.
    private static void Declare(QueueOptions queue) =>
        queue.PullConsumer("a", c => c.Filter(new() { StartsWith = "waits" }));

    private async Task FindInSavedAndRecentAsync(MqStore store)
    {
        await StartAsync(Declare, mq =>
        {
            mq.AuditKeep = null;
            mq.Store = store;
        });
        var expected = new List<MessageId>();
        for (var round = 0; round < 20; round++)
        {
            await SnapshotAfterAsync(Second);
            expected.Insert(0, await PublishEndedAsync("wanted"));
            await PublishEndedAsync($"other-{round}");
        }

        Assert.Equal(expected.Select(id => id.Number), Indexed("wanted"));
        Assert.Equal(expected, await FindAsync("wanted", max: 3));
        Assert.Empty(Indexed("unknown"));
    }

    private Task<MessageId> PublishEndedAsync(string key) => Queue.PublishAsync(new Message("ends") { Key = key });

    private long[] Indexed(string key) => KeyIndex.Find(Journal, key, new NumberRange(1, long.MaxValue), max: 100);

    private async Task<List<MessageId>> FindAsync(string key, int max = 100)
    {
        var found = new List<MessageId>();
        var options = new PageOptions { Max = max };
        do
        {
            var page = await Queue.FindIdsAsync(new() { Key = key }, options);
            found.AddRange(page.Items);
            options = options with { After = page.Next };
        } while (options.After is not null);
        return found;
    }
}
