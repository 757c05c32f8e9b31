using Mq.Cluster;
using Mq.Rules;
using Mq.Storage;
using Mq.Testing;
using Xunit.Abstractions;
using Record = Mq.Rules.Record;

namespace Mq.Tests.Storage;

/// <summary>The stores in Formats/2 hold what <see cref="Format2Store"/> writes. They are never changed.</summary>
public class Format2Tests(ITestOutputHelper output, PostgresServer postgres)
    : QueueTest(output, "akka.loglevel = OFF"),
        IClassFixture<PostgresServer>
{
    private static readonly Type[] AddedRecords =
    [
        typeof(ConsumerRenamed),
        typeof(BreakerChanged),
        typeof(BatchAccepted),
        typeof(SourceProblemMet),
        typeof(MessageConfirmed),
        typeof(MessageReplanned),
        typeof(MessageExpired),
        typeof(MessageCameDue),
        typeof(DeliveryFailed),
        typeof(DeliveryPostponed),
        typeof(DeliveryRetried),
        typeof(DeliveryDelayed),
        typeof(SignalAwaited),
        typeof(DeliverySignalled),
        typeof(ScheduleDeclared),
        typeof(ScheduleRemoved),
        typeof(SchedulePaused),
        typeof(ScheduleResumed),
        typeof(ScheduleRewound),
        typeof(OccurrenceDue),
        typeof(OccurrenceHeld),
        typeof(OccurrenceSkipped),
        typeof(OccurrencesMissed),
        typeof(ScheduleFired),
        typeof(SnapshotSchedule),
    ];

    private static string Contents => File.ReadAllText(FormatTests.Released("2", "contents.txt"));

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public async Task The_released_SQLite_store_opens_whole(bool fromSnapshot)
    {
        File.Copy(FormatTests.Released("2", "mq.db"), Path.Combine(Folder, "mq.db"));
        AssertHasAllAdditions();
        if (!fromSnapshot)
            DamageTests.Execute(Folder, "DELETE FROM mq_snapshot");

        Assert.Equal(Contents, await Format2Store.DescribeAsync(Sys, MqStore.Sqlite(Folder)));
    }

    [PostgresFact]
    public async Task The_released_PostgreSQL_store_opens_whole()
    {
        var database = await postgres.NewDatabaseAsync();
        var dump = await File.ReadAllTextAsync(FormatTests.Released("2", "postgres.sql"));
        await PostgresServer.QueryAsync(database, dump);

        Assert.Equal(Contents, await Format2Store.DescribeAsync(Sys, MqCluster.Postgres(database)));
    }

    /// <summary>MQ_KEEP_STORE names a folder to keep it in, for a new format.</summary>
    [Fact]
    public async Task A_new_store_gets_every_added_record_and_reads_the_same_without_its_snapshots()
    {
        await Format2Store.WriteAsync(Sys, Folder);
        AssertHasAllAdditions();
        var keep = Environment.GetEnvironmentVariable("MQ_KEEP_STORE");
        if (keep is not null)
            DamageTests.Execute(Folder, $"VACUUM INTO '{Path.Combine(keep, "mq.db")}'");

        var contents = await Format2Store.DescribeAsync(Sys, MqStore.Sqlite(Folder));

        if (keep is not null)
            await File.WriteAllTextAsync(Path.Combine(keep, "contents.txt"), contents);
        DamageTests.Execute(Folder, "DELETE FROM mq_snapshot");
        Assert.Equal(contents, await Format2Store.DescribeAsync(Sys, MqStore.Sqlite(Folder)));
    }

    private void AssertHasAllAdditions()
    {
        using var store = SqliteStore.OpenToRead(Folder);
        var records = Format2Store.Queues.SelectMany(queue => RecordsOf(new Journal(store, queue, 0))).ToList();

        Assert.Empty(AddedRecords.Except(records.Select(record => record.GetType())));
        Assert.Contains(records, record => record is DeliverySucceeded { Truncated: true });
        Assert.Contains(records, record => record is DeliveryClosed { Unreadable: not null });
        Assert.Contains(records, record => record is SnapshotBegan { Totals.HasSourceProblems: true });
        Assert.Contains(records, record => record is ConsumerRegistered { Spec.OrderWindow: > 1 });
        Assert.Contains(records, record => record.By is not null);
        Assert.NotNull(store.FirstCommitOfKeys("mq/steps/0"));
    }

    private static IEnumerable<Record> RecordsOf(Journal journal)
    {
        var (first, last) = journal.Store.Range(journal.Id);
        return journal.Read(first, last).SelectMany(commit => new CommitDecoder().Decode(commit).Records);
    }
}
