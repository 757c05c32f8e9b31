using System.Text.RegularExpressions;
using Microsoft.Extensions.Time.Testing;
using Xunit.Abstractions;

namespace Mq.Tests.Storage;

/// <summary>
/// The stores in Formats were written by released versions. They are never changed; a new format adds a folder.
/// </summary>
public class FormatTests(ITestOutputHelper output) : QueueTest(output)
{
    public static string Released(string version, string file) =>
        Path.Combine(AppContext.BaseDirectory, "Storage", "Formats", version, file);

    /// <summary>
    /// What the release showed of its store, except that an open lease now has its full hour again from the opening.
    /// </summary>
    public static string Contents(string version) =>
        Regex.Replace(
            File.ReadAllText(Released(version, "contents.txt")),
            @"(?<=Running 1  )\S+",
            $"{SampleStore.Written.AddMinutes(70):O}"
        );

    [Theory]
    [InlineData("1")]
    public async Task A_released_store_opens_whole_and_runs_to_the_end(string version)
    {
        File.Copy(Released(version, "mq.db"), Path.Combine(Folder, "mq.db"));
        var expected = Contents(version);
        Assert.Equal(expected, await SampleStore.DescribeAsync(Sys, Folder, SampleStore.IdsIn(expected)));

        var time = new FakeTimeProvider(SampleStore.Written.AddMinutes(10));
        await using var queues = await MessageQueues.StartAsync(Sys, SampleStore.Options(Folder, time));
        var queue = queues["orders"];
        var found = await queue.FindAllAsync(new MessageQuery()).Select(message => message.Id).ToListAsync();
        Assert.Equal(SampleStore.IdsIn(expected).Reverse(), found);
        Assert.Single((await queue.FindIdsAsync(new MessageQuery { Key = "k" })).Items);
        Assert.True(
            (
                await queue.PublishAsync(new Message("again") { Key = "k", DedupeKey = "d" }, new PublishOptions())
            ).Duplicate
        );
        await queue.RedriveAllAsync();
        for (var round = 0; round < 4; round++, time.Advance(TimeSpan.FromDays(200)))
        {
            foreach (var worker in new[] { queue.Pull("first"), queue.Pull("second") })
                await worker.AckAsync((await worker.DrainAsync(100)).Select(d => new Ack(d.Lease)));
        }
        Assert.Equal(
            (0, 0, 12),
            await queue.GetStatusAsync() is var status ? (status.Depth, status.Dead, status.Completed) : default
        );
    }

    [Fact]
    public async Task Old_dead_and_delayed_messages_neither_pin_the_journal_nor_are_lost_to_clean_up()
    {
        await SampleStore.WriteAsync(Folder);

        var contents = await SampleStore.DescribeAsync(Sys, Folder, await SampleStore.IdsAsync(Folder));

        Assert.False(
            await MqStore
                .ReadAuditAsync(Folder, "orders", new AuditQuery())
                .AnyAsync(e => e.Content?.Text.StartsWith("old", StringComparison.Ordinal) == true)
        );
        Assert.Matches(
            @"Dead \S+ old%20dead.*\n.*for good\n.*\n  accepted, leased first, failed first, blocked second, dead\n",
            contents
        );
        Assert.Matches(@"Pending \S+ old%20delayed", contents);
    }
}
