using Microsoft.Extensions.Diagnostics.HealthChecks;

namespace Mq.EntityFrameworkCore.Tests.Relay;

public sealed class SetAsideTests(PostgresServer postgres) : OutboxTest(postgres)
{
    [Theory, MemberData(nameof(Providers))]
    public async Task A_row_that_is_too_large_is_set_aside_and_reported_and_can_be_put_back(Provider provider)
    {
        var database = await NewDatabaseAsync(provider);
        var generous = await StartQueuesAsync();
        var large = new string('x', 200);
        await (await CreateReplicaAsync(database, generous)).PublishAsync("a", large, "b", "c");
        var strict = await StartQueuesAsync(orders => orders.MaxMessageSize = 100);
        var app = await StartReplicaAsync(database, strict);

        Assert.Equal(["a", "b", "c"], await RelayedAsync(app, strict["orders"]));
        var row = await app.NewDb().Set<OutboxMessage>().SingleAsync(row => row.SetAside);
        Assert.Equal("The message has 200 bytes; max-message-size is 100.", row.Reason);
        Assert.Equal(
            $"Error: The outbox of ShopDb set row {row.Id} for queue 'orders' aside: {row.Reason}",
            await app.LoggedAsync("aside", Deadline)
        );
        var health = await app.HealthAsync();
        Assert.Equal(HealthStatus.Degraded, health.Status);
        Assert.StartsWith("Rows set aside: 1.", health.Description, StringComparison.Ordinal);
        await app.StopAsync();

        var mended = await StartReplicaAsync(database, generous);
        Assert.Equal(0, await mended.Outbox.PutBackAsync(row.Id + 1));
        Assert.Equal(1, await mended.Outbox.PutBackAsync(row.Id));
        Assert.Equal([large], await RelayedAsync(mended, generous["orders"]));
        Assert.Equal(HealthStatus.Healthy, (await mended.HealthAsync()).Status);
    }

    [Theory, MemberData(nameof(Providers))]
    public async Task Damaged_rows_are_set_aside_and_block_no_other(Provider provider)
    {
        var queues = await StartQueuesAsync();
        var app = await CreateReplicaAsync(await NewDatabaseAsync(provider), queues, NoGrace);
        byte[][] damage =
        [
            [],
            [1],
            [1, 255, 255, 255, 127, 0],
            [1, 1, 0, 0, 0, 65, 9, 0, 0, 0],
            [200, 1, 2],
        ];
        foreach (var content in damage)
        {
            await app.SaveAsync(db =>
                db.Add(
                    new OutboxMessage
                    {
                        Queue = "orders",
                        Content = content,
                        CreatedAt = DateTime.UtcNow,
                    }
                )
            );
            await app.PublishAsync("good");
        }
        await app.StartAsync();

        Assert.Equal(damage.Length, (await RelayedAsync(app, queues["orders"])).Count);
        var reasons = await app.NewDb().Set<OutboxMessage>().Select(row => row.Reason).ToListAsync();
        Assert.Equal(damage.Length, reasons.Count);
        Assert.All(reasons, reason => Assert.StartsWith("The row cannot be read", reason, StringComparison.Ordinal));
    }

    [Fact]
    public async Task A_type_that_is_no_longer_declared_is_set_aside()
    {
        var database = await NewDatabaseAsync();
        await WriteBothTypesAsync(database);
        var queues = await StartQueuesAsync(orders => orders.Type<OrderPlaced>("placed"));
        var app = await StartReplicaAsync(database, queues, NoGrace);

        Assert.Equal(2, (await RelayedAsync(app, queues["orders"])).Count);
        var row = await app.NewDb().Set<OutboxMessage>().SingleAsync();
        Assert.StartsWith("The type 'cancelled' is not declared.", row.Reason, StringComparison.Ordinal);
    }

    [Fact]
    public async Task An_older_replica_leaves_a_new_type_and_what_follows_it_to_the_newer_one()
    {
        var database = await NewDatabaseAsync();
        await WriteBothTypesAsync(database);
        var older = await StartQueuesAsync(orders => orders.Type<OrderPlaced>("placed"), store: "store");
        var app = await StartReplicaAsync(database, older, services =>
            services.AddMqOutbox<ShopDb>(options => options.UnknownTypeGrace = TimeSpan.FromHours(1))
        );
        await AwaitAcceptedAsync(older["orders"], 1);
        await app.StopAsync();
        await older.DisposeAsync();

        var newer = await StartQueuesAsync(DeclareBothTypes, store: "store");
        await (await StartReplicaAsync(database, newer)).Outbox.WaitUntilEmptyAsync(Deadline);

        Assert.Equal(
            ["placed", "cancelled", "placed"],
            (await AcceptedAsync(newer["orders"])).Select(message => message.Headers["type"])
        );
    }

    [Fact]
    public async Task Rows_for_a_queue_that_a_replica_does_not_know_wait_for_one_that_does()
    {
        var database = await NewDatabaseAsync();
        var newer = await StartQueuesAsync();
        var writer = await CreateReplicaAsync(database, newer);
        await writer.SaveAsync(db => db.Publish("mail", "new"));
        var older = Own(
            await MessageQueues.StartAsync(new MqOptions { Store = MqStore.Memory }.Queue("orders", _ => { }))
        );
        var app = await StartReplicaAsync(database, older);

        await app.LoggedAsync("There is no queue 'mail'", Deadline);
        Assert.Contains("Cannot reach queue 'mail'", (await app.HealthAsync()).Description, StringComparison.Ordinal);
        await app.PublishAsync("not held up");
        await AwaitAcceptedAsync(older["orders"], 1);

        await writer.StartAsync();
        Assert.Equal(["new"], await RelayedAsync(writer, newer["mail"]));
        await app.LoggedAsync("no longer waits to reach queue 'mail'", Deadline);
        Assert.Equal(HealthStatus.Healthy, (await app.HealthAsync()).Status);
    }

    [Fact]
    public async Task A_queue_with_no_room_for_another_checkpoint_is_reported_and_no_row_is_blamed()
    {
        var queues = await StartQueuesAsync();
        await Task.WhenAll(
            Enumerable
                .Range(0, Limits.Consumers)
                .Select(i => queues["orders"].PublishBatchAsync([], checkpoint: new Checkpoint($"other-{i}", "1")))
        );
        var app = await StartReplicaAsync(await NewDatabaseAsync(), queues);
        await app.PublishAsync("a", "b");

        await app.LoggedAsync("keeps trying: A queue keeps at most 256 checkpoints", Deadline);

        Assert.Equal(2, await app.NewDb().Set<OutboxMessage>().CountAsync(row => !row.SetAside));
    }

    private static void NoGrace(IServiceCollection services) =>
        services.AddMqOutbox<ShopDb>(options => options.UnknownTypeGrace = TimeSpan.Zero);

    private static void DeclareBothTypes(QueueOptions orders) =>
        orders.Type<OrderPlaced>("placed").Type<OrderCancelled>("cancelled");

    private async Task WriteBothTypesAsync(Database database)
    {
        var writer = await CreateReplicaAsync(database, await StartQueuesAsync(DeclareBothTypes));
        await writer.SaveAsync(db =>
        {
            db.Place("ann", 1);
            db.Publish("orders", new OrderCancelled("ann"), key: "ann");
            db.Place("ann", 2);
        });
    }
}
