using System.Diagnostics;

namespace Mq.EntityFrameworkCore.Tests.Saving;

public sealed class PublishTests(PostgresServer postgres) : OutboxTest(postgres)
{
    [Theory, MemberData(nameof(Providers))]
    public async Task A_message_keeps_its_type_keys_headers_priority_and_delay(Provider provider)
    {
        var queues = await StartQueuesAsync(orders => orders.Type<OrderPlaced>("order-placed"));
        var app = await StartReplicaAsync(await NewDatabaseAsync(provider), queues);
        await app.SaveAsync(db =>
            db.Publish("orders", new OrderPlaced("ann", 1), message =>
                message with
                {
                    Key = "ann\0'; --",
                    DedupeKey = "ann-1",
                    Headers = new Dictionary<string, string> { ["tenant"] = "Zürich" },
                    Priority = 7,
                    Delay = TimeSpan.FromHours(3),
                }
            )
        );

        var message = Assert.Single(await AwaitAcceptedAsync(queues["orders"], 1));
        Assert.Equal("""{"customer":"ann","number":1}""", message.Text);
        Assert.Equal(
            ("ann\0'; --", "ann-1", 7, TimeSpan.FromHours(3)),
            (message.Key, message.DedupeKey, message.Priority, message.Delay)
        );
        Assert.Equal(
            new Dictionary<string, string> { ["tenant"] = "Zürich", ["type"] = "order-placed" },
            message.Headers
        );
    }

    [Fact]
    public async Task A_message_keeps_its_group_and_times_in_a_row_that_an_older_replica_leaves_alone()
    {
        var queues = await StartQueuesAsync();
        var app = await CreateReplicaAsync(await NewDatabaseAsync(), queues);
        var time = new DateTimeOffset(2130, 1, 31, 9, 0, 0, TimeSpan.FromHours(1));
        Message[] messages =
        [
            new("plain"),
            new("group") { Group = "acme" },
            new("at") { At = time },
            new("expires after") { ExpiresAfter = TimeSpan.FromHours(1) },
            new("expires at") { ExpiresAt = time },
        ];
        await app.SaveAsync(db => Array.ForEach(messages, message => db.Publish("orders", message)));
        var rows = app.NewDb().Set<OutboxMessage>().OrderBy(row => row.Id).ToList();

        await app.StartAsync();

        Assert.Equal([1, 2, 2, 2, 2], rows.Select(row => row.Content[0]));
        var accepted = await AwaitAcceptedAsync(queues["orders"], messages.Length);
        Assert.Equal(messages.Select(FieldsOf), accepted.Select(FieldsOf));

        static object FieldsOf(Message message) => (message.Group, message.At, message.ExpiresAfter, message.ExpiresAt);
    }

    [Fact]
    public async Task Each_message_of_a_batch_stays_in_the_trace_that_published_it()
    {
        var queues = await StartQueuesAsync();
        var app = await CreateReplicaAsync(await NewDatabaseAsync(), queues);
        var traces = new List<ActivityTraceId>();
        for (var i = 0; i < 3; i++)
        {
            using var request = new Activity("request").Start();
            traces.Add(request.TraceId);
            await app.PublishAsync("traced");
        }
        using (new Activity("start").Start())
            await app.StartAsync();

        var messages = await AwaitAcceptedAsync(queues["orders"], 3);
        Assert.Equal(traces, messages.Select(message => message.TraceContext.TraceId));
    }

    [Fact]
    public async Task What_the_queue_is_known_to_refuse_fails_at_once_and_adds_nothing()
    {
        var queues = await StartQueuesAsync(orders => orders.Type<OrderPlaced>("order-placed").MaxMessageSize = 100);
        var db = (await CreateReplicaAsync(await NewDatabaseAsync(), queues)).NewDb();
        var order = new OrderPlaced("ann", 1);

        AssertRefused(MqError.NotFound, "There is no queue 'order'", () => db.Publish("order", order));
        AssertRefused(MqError.Invalid, "queue's name", () => db.Publish(null!, order));
        AssertRefused(MqError.Invalid, "cannot be null", () => db.Publish<OrderPlaced?>("orders", null));
        AssertRefused(MqError.Invalid, "is empty", () => db.Publish("mail", ""));
        AssertRefused(MqError.Invalid, "OrderCancelled is not declared", () =>
            db.Publish("orders", new OrderCancelled("ann"))
        );
        AssertRefused(MqError.Invalid, "names no type", () => db.Publish("orders", "text"));
        AssertRefused(MqError.TooLarge, "max-message-size is 100", () =>
            db.Publish("orders", order with { Customer = new string('a', 100) })
        );
        AssertRefused(MqError.Invalid, "A key must be", () => db.Publish("orders", order, key: ""));
        AssertRefused(MqError.Invalid, "priority", () =>
            db.Publish("orders", order, message => message with { Priority = 10 })
        );
        Assert.False(db.ChangeTracker.HasChanges());
    }

    [Fact]
    public async Task A_test_can_wait_for_what_handlers_publish_through_the_outbox()
    {
        Replica app = null!;
        var handled = 0;
        var options = new MqOptions { Store = MqStore.Memory };
        options.Queue("orders", queue => queue.Consumer("again", async _ =>
            {
                if (Interlocked.Increment(ref handled) < 20)
                    await app.PublishAsync("again");
            }));
        var queues = Own(await MessageQueues.StartAsync(options));
        app = await StartReplicaAsync(await NewDatabaseAsync(), queues);
        await app.PublishAsync("first");

        await app.Outbox.WaitUntilIdleAsync(queues, Deadline);

        Assert.Equal(20, handled);
    }

    private static void AssertRefused(MqError error, string text, Action publish)
    {
        var refusal = Assert.Throws<MqException>(publish);
        Assert.Equal(error, refusal.Error);
        Assert.Contains(text, refusal.Message, StringComparison.Ordinal);
    }
}
