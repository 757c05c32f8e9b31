using Mq.Rules;
using Mq.Storage;
using Mq.Tests.Storage;
using Xunit.Abstractions;

namespace Mq.Tests.Recovery;

public class StartChangesTests(ITestOutputHelper output) : QueueTest(output)
{
    [Fact]
    public async Task A_preview_says_what_a_start_would_do_and_changes_nothing()
    {
        await StartAsync(
            q => q.PullConsumer("validate").PullConsumer("mail").PullConsumer("charge", c => c.After("validate")),
            mq => mq.Queue("old", _ => { })
        );
        await Queue.PublishBatchAsync([new("1"), new("2")]);
        await Queue.AddConsumersAsync(graph => graph.PullConsumer("charge", c => c.After("validate").Concurrency(7)));
        await StopAsync();
        var before = await File.ReadAllBytesAsync(Path.Combine(Folder, "mq.db"));
        var options = new MqOptions { Store = MqStore.Sqlite(Folder) }
            .Queue("fresh", _ => { })
            .Queue("q", q =>
                q.PullConsumer("verify")
                    .PullConsumer("send", c => c.Formerly("mail"))
                    .PullConsumer("charge", c => c.After("verify"))
                    .Tap(() => q.Capacity = 1)
            );

        var lines = await MessageQueues.PreviewStartAsync(options);

        string[] expected =
        [
            "fresh is new.",
            "q has 2 unfinished messages and 0 dead letters.",
            "  send takes over from mail, with 2 messages.",
            "  The declaration of consumer 'charge' overrides what was set while the queue ran: after, concurrency. To keep such a change, declare it.",
            "  validate is absent. It holds up 2 messages, and every new one. If it was renamed, add formerly = [validate] to its successor.",
            "  Removing validate would end 2 messages as dead, since others depend on it there.",
            "  verify is new to 2 unfinished messages, which it will not get.",
            "  charge has other dependencies now. The earlier ones still apply to 2 messages.",
            "  The backlog of 2 messages is past capacity or max-bytes. It is kept, and producers wait until it has shrunk.",
        ];
        Assert.Equal(expected, lines);
        Assert.Equal(before, await File.ReadAllBytesAsync(Path.Combine(Folder, "mq.db")));
        options.Queue("q", q => (q.Partitions, q.Capacity) = (2, 2));
        await RefusedAsync(MqError.Invalid, MessageQueues.PreviewStartAsync(options));
    }

    [Fact]
    public async Task A_preview_counts_the_messages_that_would_no_longer_wait_for_approval()
    {
        await StartAsync(q => q.SignalConsumer("approve"));
        await Queue.PublishBatchAsync([new("1"), new("2")]);
        await StopAsync();
        var options = new MqOptions { Store = MqStore.Sqlite(Folder) };
        options.Queue("q", q => q.PullConsumer("review", c => c.Formerly("approve")));

        var lines = await MessageQueues.PreviewStartAsync(options);

        Assert.Contains("  review is no longer a signal consumer. It will get 2 messages with no approval.", lines);
    }

    [Fact]
    public async Task A_start_that_overrides_a_change_made_while_running_says_so()
    {
        await StartAsync(q => q.PullConsumer("a"));
        await Queue.AddConsumersAsync(graph => graph.PullConsumer("a", c => c.Rate(1, TimeSpan.FromHours(1))));

        await EventFilter
            .Warning(contains: "'a' overrides what was set while the queue ran: rate.")
            .ExpectOneAsync(() => StartAsync(q => q.PullConsumer("a")));
    }

    [Fact]
    public async Task A_rate_that_is_lifted_holds_nothing_back()
    {
        await StartAsync(q => q.PullConsumer("a", c => c.Rate(1, TimeSpan.FromHours(1))));
        await Queue.PublishBatchAsync([new("1"), new("2")]);
        await Queue.Pull("a").TakeAsync();
        var waiting = Queue.Pull("a").TakeAsync();

        await Queue.AddConsumersAsync(graph => graph.PullConsumer("a"));

        Assert.Equal("2", (await waiting.WaitAsync(Patience)).Message.Text);
    }

    [Fact]
    public async Task A_released_store_keeps_its_format_until_a_queue_runs_in_it()
    {
        File.Copy(FormatTests.Released("1", "mq.db"), Path.Combine(Folder, "mq.db"));
        await RefusedAsync(MqError.Invalid, StartAsync(_ => { }, mq => mq.Queue("orders", q => q.Partitions = 2)));
        Assert.Equal(1, Format());

        await StartAsync(_ => { });

        Assert.Equal(StoredFormat.Current, Format());

        long Format()
        {
            using var store = SqliteStore.OpenToRead(Folder);
            return store.Query("PRAGMA user_version", row => row.GetInt64(0)).Single();
        }
    }

    [Fact]
    public async Task A_filter_header_with_no_value_is_refused_and_a_store_that_has_one_opens()
    {
        var filter = new MessageFilter { Headers = new Dictionary<string, string> { ["region"] = null! } };
        Assert.Contains(
            "'region'",
            (await RefusedAsync(MqError.Invalid, StartAsync(q => q.PullConsumer("a", c => c.Filter(filter))))).Message
        );
        var store = new MemoryStore();
        var consumer = new ConsumerSpec("a")
        {
            Pull = true,
            SelfContained = true,
            Filter = filter,
        };
        store.Append(
            "mq/q/0",
            new CommitEncoder().Encode(default(CommitHeader).Next(1, 0), [new ConsumerRegistered(1, consumer)], 0)
        );

        await StartAsync(_ => { }, mq => mq.Store = new MqStore(_ => store));

        var message = new Message("m") { Headers = new Dictionary<string, string> { ["region"] = "" } };
        Assert.Equal("a:skipped", await StatesAsync(await Queue.PublishAsync(message)));
    }
}
