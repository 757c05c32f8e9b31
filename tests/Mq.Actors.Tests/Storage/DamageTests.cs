using Microsoft.Data.Sqlite;
using Mq.Recovery;
using Mq.Rules;
using Mq.Storage;
using Mq.Testing;
using Xunit.Abstractions;

namespace Mq.Tests.Storage;

/// <summary>MQ_FUZZ sets how many kinds of random damage are tried.</summary>
public class DamageTests(ITestOutputHelper output) : QueueTest(output)
{
    private static readonly int Inputs = LongForm.Setting("MQ_FUZZ") ?? 1500;

    private string Database => Path.Combine(Folder, "mq.db");

    internal static void Execute(string folder, string sql)
    {
        using var connection = new SqliteConnection($"Data Source={Path.Combine(folder, "mq.db")};Pooling=false");
        connection.Open();
        new SqliteCommand(sql, connection).ExecuteNonQuery();
    }

    [Theory]
    [InlineData("DELETE FROM mq_journal WHERE ordering = (SELECT max(ordering) FROM mq_journal)", "was confirmed")]
    [InlineData("DELETE FROM mq_journal WHERE ordering = (SELECT max(ordering) - 3 FROM mq_journal)", "is missing")]
    [InlineData(
        "DELETE FROM mq_journal WHERE sequence_number <= (SELECT sequence_number FROM mq_snapshot)",
        "no whole snapshot"
    )]
    [InlineData(
        "UPDATE mq_journal SET message = substr(message, 1, length(message) - 1) WHERE sequence_number = (SELECT sequence_number FROM mq_snapshot)",
        "checksum"
    )]
    [InlineData("DELETE FROM mq_journal", "was confirmed")]
    [InlineData("DROP TABLE mq_journal", "no such table")]
    [InlineData("PRAGMA user_version = 3", "use a newer Mq")]
    [InlineData("PRAGMA application_id = 7", "another program")]
    public async Task A_store_that_cannot_be_recovered_whole_is_refused_and_left_untouched(string damage, string cause)
    {
        await RestoreAsync();
        Execute(Folder, damage);
        var before = await File.ReadAllBytesAsync(Database);

        Assert.Contains(
            cause,
            (await Assert.ThrowsAsync<MqException>(() => SampleStore.DescribeAsync(Sys, Folder, []))).Message
        );

        Assert.Equal(before, await File.ReadAllBytesAsync(Database));
    }

    [Theory]
    [InlineData("DELETE FROM mq_snapshot")]
    [InlineData("UPDATE mq_snapshot SET sequence_number = sequence_number + 3")]
    public async Task A_damaged_pointer_to_the_snapshot_loses_nothing(string damage)
    {
        var (ids, whole) = await RestoreAsync();
        Execute(Folder, damage);

        Assert.Equal(whole, await SampleStore.DescribeAsync(Sys, Folder, ids));
    }

    [Fact]
    public async Task A_write_ahead_log_that_has_lost_its_end_is_refused()
    {
        await StartAsync(_ => { });
        await Queue.PublishAsync("confirmed");
        var copy = Directory.CreateDirectory(Path.Combine(Folder, "copy")).FullName;
        foreach (var name in new[] { "mq.db", "mq.db-wal", "mq.db-marks" })
            File.Copy(Path.Combine(Folder, name), Path.Combine(copy, name));
        using (var log = File.OpenWrite(Path.Combine(copy, "mq.db-wal")))
            log.SetLength(log.Length - 100);

        Assert.Contains(
            "was confirmed",
            (
                await RefusedAsync(MqError.StoreRefused, StartAsync(_ => { }, mq => mq.Store = MqStore.Sqlite(copy)))
            ).Message
        );
    }

    [Fact]
    public async Task Random_damage_to_a_backup_gives_the_whole_queue_or_a_refusal()
    {
        await RestoreAsync();
        byte[] sound;
        await using (
            var queues = await MessageQueues.StartAsync(
                Sys,
                SampleStore.Options(Folder, new Microsoft.Extensions.Time.Testing.FakeTimeProvider(SampleStore.Written))
            )
        )
        await using (var backup = await queues.BackupAsync())
            await backup.ReadExactlyAsync(sound = new byte[backup.Length]);
        var (random, whole, refusals) = (new Random(1), Recover(sound), 0);
        var used = Enumerable.Range(0, sound.Length).Where(i => sound[i] != 0).ToArray();

        for (var i = 0; i < Inputs / 5; i++)
        {
            var (damaged, at) = (sound.ToArray(), used[random.Next(used.Length)]);
            if (i % 3 == 0)
                damaged.AsSpan(at, Math.Min(512, damaged.Length - at)).Clear();
            damaged[at] ^= (byte)(1 << random.Next(8));
            var error = Xunit.Record.Exception(() =>
                Assert.Equal(whole, Recover(i % 10 == 0 ? damaged[..Math.Max(at, 100)] : damaged))
            );
            Assert.True(error is null or MqException, $"Damage {i}: {error}");
            refusals += error is null ? 0 : 1;
        }
        Assert.InRange(refusals, 1, (Inputs / 5) - 1);
    }

    [Theory]
    [InlineData(253_402_300_800_000_000)]
    [InlineData(-62_135_596_800_000_001)]
    [InlineData(long.MaxValue)]
    public void A_time_outside_the_calendar_is_malformed(long micros)
    {
        var writer = new ByteWriter();
        writer.Begin(expectedBytes: 16, headerBytes: 0);
        writer.Signed(micros);

        Assert.Throws<InvalidDataException>(() => new ByteReader(writer.End(), position: 0).Moment());
    }

    [Theory]
    [InlineData("1")]
    [InlineData("2")]
    public void Mangled_records_under_a_right_checksum_are_read_or_refused_with_little_memory(string format)
    {
        File.Copy(FormatTests.Released(format, "mq.db"), Database);
        using var store = SqliteStore.OpenToRead(Folder);
        var commits = store.Queues().SelectMany(queue => store.Read($"mq/{queue}/0", 1, long.MaxValue)).ToList();
        commits.RemoveAll(commit => commit.Bytes.Count <= CommitHeader.Size);
        var longest = commits.MaxBy(commit => commit.Bytes.Count)!;
        var random = new Random(1);
        for (var i = 0; i < 10 * Inputs; i++)
        {
            // The longest holds a snapshot, and so most kinds of record.
            var commit = i % 2 == 0 ? longest : commits[random.Next(commits.Count)];
            var bytes = commit.Bytes.ToArray()[
                ..(i % 7 == 0 ? random.Next(CommitHeader.Size + 1, commit.Bytes.Count) : commit.Bytes.Count)
            ];
            var at = random.Next(CommitHeader.Size, bytes.Length);
            bytes.AsSpan(at, Math.Min(random.Next(1, 11), bytes.Length - at)).Fill(0xFF);
            bytes[random.Next(2) == 0 ? at : random.Next(at, bytes.Length)] = (byte)random.Next(256);
            CommitHeader.Read(commit.Bytes, commit.Sequence).Seal(bytes);
            var before = GC.GetAllocatedBytesForCurrentThread();

            var error = Xunit.Record.Exception(() => new CommitDecoder().Decode(new Commit(commit.Sequence, bytes)));

            Assert.True(
                error is null or InvalidDataException && GC.GetAllocatedBytesForCurrentThread() - before < 1 << 20,
                $"Input {i}: {error}"
            );
        }
    }

    private async Task<(List<MessageId> Ids, string Contents)> RestoreAsync()
    {
        File.Copy(FormatTests.Released("1", "mq.db"), Database);
        var ids = await SampleStore.IdsAsync(Folder);
        return (ids, await SampleStore.DescribeAsync(Sys, Folder, ids));
    }

    private List<string> Recover(byte[] database)
    {
        Array.ForEach(Directory.GetFiles(Folder), File.Delete);
        File.WriteAllBytes(Database, database);
        using var store = SqliteStore.Open(Folder);
        return Simulation.Disk.Fingerprint(
            Replay.Recover(new Journal(store, "orders", 0), Micros.Longest, default).State,
            0
        );
    }
}
