using Xunit.Abstractions;

namespace Mq.Tests.Retention;

public class RetentionTests(ITestOutputHelper output) : JournalTest(output)
{
    [Fact]
    public async Task A_history_is_kept_from_the_end_of_its_message_however_long_that_waited()
    {
        await StartAsync(q => q.PullConsumer("a"), mq => mq.AuditKeep = null);
        var id = await Queue.PublishAsync("m");
        await SnapshotAfterAsync(TimeSpan.FromSeconds(1));
        await PassAsync(TimeSpan.FromSeconds(13));
        await Queue.Pull("a").AckAsync(await Queue.Pull("a").TakeAsync());
        await SnapshotAfterAsync(TimeSpan.FromSeconds(1));

        await CleanUpAfterAsync(TimeSpan.FromSeconds(18));

        Assert.DoesNotContain(await Queue.ReadAuditAsync().ToListAsync(), entry => entry.Event == "accepted");
        Assert.Equal(
            ["accepted", "leased", "succeeded", "completed"],
            (await Queue.GetMessageAsync(id))!.History.Select(entry => entry.Event)
        );
        await CleanUpAfterAsync(TimeSpan.FromSeconds(3));
        Assert.Null(await Queue.GetMessageAsync(id));
    }

    [Fact]
    public async Task The_history_of_a_queue_whose_source_has_skipped_lines_is_deleted_like_any_other()
    {
        await StartAsync(q => q.PullConsumer("a"), mq => mq.AuditKeep = null);
        var skipped = new SourceProblem(SourceProblemKind.Skipped, "Line 1 is too long.");
        await Queue.PublishFromSourceAsync([], new Checkpoint("file", "1"), [skipped], default);
        await SnapshotAfterAsync(TimeSpan.FromSeconds(1));

        await CleanUpAfterAsync(10 * Keep);

        Assert.Empty(await Queue.ReadAuditAsync().ToListAsync());
    }

    [Fact]
    public async Task The_reason_why_a_filter_could_not_read_a_body_outlasts_the_commit_that_had_it()
    {
        await StartAsync(Declare, mq => mq.AuditKeep = null);
        var id = await Queue.PublishAsync("plain text");
        await SnapshotAfterAsync(TimeSpan.FromSeconds(1));
        await CleanUpAfterAsync(10 * Keep);
        Assert.Empty(await Queue.ReadAuditAsync().ToListAsync());

        await StartAsync(Declare);

        var skips = (await Queue.GetMessageAsync(id))!.History.Where(entry => entry.Event == "skipped");
        Assert.Equal(
            [("json", "filter: the body is not JSON (line 1, byte 1)"), ("text", "filter")],
            skips.Select(entry => (entry.Consumer, entry.Reason))
        );
        Assert.Equal("json:skipped text:skipped all:ready", await StatesAsync(id));

        static void Declare(QueueOptions queue) =>
            queue
                .Consumer("json", Succeed, c => c.Filter(new() { Json = "@.total > 0" }))
                .Consumer("text", Succeed, c => c.Filter(new() { StartsWith = "{", Json = "@.total > 0" }))
                .PullConsumer("all");
    }

    [Fact]
    public async Task Entries_that_an_exporter_has_not_copied_are_kept_until_it_has()
    {
        await StartAsync(q => q.PullConsumer("a"), mq => mq.AuditKeep = null);
        await Queue.PublishAsync("copied");
        await Queue.PublishAsync("not yet");
        await SnapshotAfterAsync(TimeSpan.FromSeconds(1));
        var entries = await Queue.ReadAuditAsync().ToListAsync();

        await CleanUpAfterAsync(10 * Keep, () => null);
        Assert.Equal(entries.Count, await Queue.ReadAuditAsync().CountAsync());

        await CleanUpAfterAsync(TimeSpan.Zero, () => entries[^2].Position);
        Assert.Equal("not yet", (await Queue.ReadAuditAsync().SingleAsync()).Content!.Text);

        await CleanUpAfterAsync(TimeSpan.Zero, () => entries[^1].Position);
        Assert.Empty(await Queue.ReadAuditAsync().ToListAsync());
    }
}
