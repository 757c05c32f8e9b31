using Microsoft.Data.Sqlite;
using Xunit.Abstractions;

namespace Mq.Tests.Storage;

/// <summary>The partitions of a SQLite store share transactions.</summary>
public class SharedCommitTests(ITestOutputHelper output) : QueueTest(output, "akka.loglevel = OFF")
{
    private const int Partitions = 8;

    [Fact]
    public async Task A_commit_is_stored_the_same_whether_it_shares_its_transaction_or_not()
    {
        await StartPartitionsAsync();
        await Queue.PublishAsync("alone");

        await Task.WhenAll(Enumerable.Range(0, 500).Select(PublishAsync));

        // Commits that are handed over together get one time.
        Assert.NotEqual(0L, Execute("SELECT count(*) - count(DISTINCT created) FROM mq_journal"));
        const string kindsOfRows = """
            SELECT count(*) FROM (
                SELECT DISTINCT quote(deleted), quote(tags), quote(identifier), quote(manifest), typeof(message),
                    typeof(persistence_id), typeof(sequence_number), typeof(created), length(created)
                FROM mq_journal)
            """;
        Assert.Equal(1L, Execute(kindsOfRows));
    }

    [Fact]
    public async Task A_commit_that_is_refused_costs_those_beside_it_nothing_that_was_confirmed()
    {
        await StartPartitionsAsync();
        Execute(
            """
            CREATE TRIGGER refuse BEFORE INSERT ON mq_journal WHEN instr(NEW.message, CAST('#250#' AS BLOB)) > 0
            BEGIN SELECT RAISE(ABORT, 'refused'); END
            """
        );

        var publishes = Enumerable.Range(0, 500).Select(PublishAsync).ToList();
        await Assert.ThrowsAsync<MqException>(() => Task.WhenAll(publishes).WaitAsync(Patience));

        await StartPartitionsAsync();
        var stored = await Queue.ReadAuditAsync().Where(e => e.Event == "accepted").ToListAsync();
        var confirmed = await Task.WhenAll(publishes.Where(publish => publish.IsCompletedSuccessfully));
        Assert.Equal(confirmed.ToHashSet(), stored.Select(entry => entry.Message!.Value).ToHashSet());
    }

    private Task StartPartitionsAsync() => StartAsync(q => q.PullConsumer("c").Tap(() => q.Partitions = Partitions));

    private Task<MessageId> PublishAsync(int number) =>
        Queue.PublishAsync(new Message($"#{number}#") { Key = $"k{number}" });

    private object? Execute(string sql)
    {
        using var connection = new SqliteConnection($"Data Source={Path.Combine(Folder, "mq.db")};Pooling=False");
        connection.Open();
        using var command = connection.CreateCommand();
        command.CommandText = sql;
        return command.ExecuteScalar();
    }
}
