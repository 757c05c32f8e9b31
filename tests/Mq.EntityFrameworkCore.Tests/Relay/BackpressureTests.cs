using Microsoft.Extensions.Diagnostics.HealthChecks;

namespace Mq.EntityFrameworkCore.Tests.Relay;

public sealed class BackpressureTests(PostgresServer postgres) : OutboxTest(postgres)
{
    [Theory, MemberData(nameof(Providers))]
    public async Task A_full_queue_fills_its_last_slot_holds_up_no_other_and_loses_nothing(Provider provider)
    {
        var queues = await StartQueuesAsync(orders => orders.Capacity = 7);
        var app = await StartReplicaAsync(await NewDatabaseAsync(provider), queues);
        await app.SaveAsync(db => Enumerable.Range(0, 40).ToList().ForEach(number => db.Place("ann", number)));

        await app.LoggedAsync("Queue 'orders' is full (7 of 7", Deadline);
        Assert.Equal(HealthStatus.Degraded, (await app.HealthAsync()).Status);
        await app.SaveAsync(db => db.Publish("mail", "not held up"));
        await AwaitAcceptedAsync(queues["mail"], 1);

        await TakeAsync(queues["orders"], 40);
        await app.Outbox.WaitUntilEmptyAsync(Deadline);
        Assert.Equal(40, await CheckOrdersAsync(app.NewDb(), queues["orders"]));
        Assert.Equal(HealthStatus.Healthy, (await app.HealthAsync()).Status);
    }

    [Theory, MemberData(nameof(Providers))]
    public async Task A_full_partition_holds_up_no_other(Provider provider)
    {
        var queues = await StartQueuesAsync(orders =>
        {
            orders.Partitions = 3;
            orders.Capacity = 30;
        });
        var limits = await queues["orders"].GetLimitsAsync();
        var others = Enumerable
            .Range(0, 100)
            .Select(i => $"customer-{i}")
            .Where(key => limits.PartitionOf(key) != limits.PartitionOf("ann"))
            .Take(8)
            .ToList();
        var app = await StartReplicaAsync(await NewDatabaseAsync(provider), queues);
        await app.SaveAsync(db => Enumerable.Range(0, 25).ToList().ForEach(number => db.Place("ann", number)));
        await app.SaveAsync(db => others.ForEach(customer => db.Place(customer, 0)));

        var accepted = await AwaitAcceptedAsync(queues["orders"], 10 + others.Count);
        Assert.Equal(others.Order(), accepted.Select(message => message.Key!).Where(key => key != "ann").Order());

        await TakeAsync(queues["orders"], 33);
        await app.Outbox.WaitUntilEmptyAsync(Deadline);
        Assert.Equal(33, await CheckOrdersAsync(app.NewDb(), queues["orders"]));
    }

    [Fact]
    public async Task A_message_keeps_its_place_among_the_producers_that_wait_for_a_full_queue()
    {
        var queues = await StartQueuesAsync(orders => orders.Capacity = 1);
        var orders = queues["orders"];
        await orders.PublishAsync("first");
        var app = await StartReplicaAsync(await NewDatabaseAsync(), queues);
        await app.PublishAsync("from the outbox");
        await app.LoggedAsync("is full", Deadline);
        while ((await orders.GetStatusAsync(Deadline)).WaitingProducers == 0)
            await Task.Yield();

        var later = orders.PublishAsync("later", Deadline);
        Assert.Null(await orders.TryPublishAsync("outlasts the relay's first wait", TimeSpan.FromSeconds(3)));
        await TakeAsync(orders, 3);
        await later;

        Assert.Equal(["first", "from the outbox", "later"], await RelayedAsync(app, orders));
    }

    [Fact]
    public async Task Handlers_that_write_to_the_same_sqlite_file_drain_a_queue_of_capacity_zero()
    {
        Replica app = null!;
        var options = new MqOptions { Store = MqStore.Memory };
        options.Queue("orders", queue =>
        {
            queue.Capacity = 0;
            queue.Consumer("save", delivery =>
                app.SaveAsync(db => db.Orders.Add(new Order { Customer = delivery.Message.Text }))
            );
        });
        var queues = Own(await MessageQueues.StartAsync(options));
        app = await StartReplicaAsync(await NewDatabaseAsync(), queues);
        await app.PublishAsync([.. Enumerable.Range(0, 10).Select(i => $"customer-{i}")]);

        await app.Outbox.WaitUntilIdleAsync(queues, Deadline);

        Assert.Equal(10, await app.NewDb().Orders.CountAsync());
    }

    [Fact]
    public async Task Rows_for_a_stopped_queue_wait_for_the_next_start()
    {
        var database = await NewDatabaseAsync();
        var stopped = await StartQueuesAsync(store: "store");
        var app = await StartReplicaAsync(database, stopped);
        await app.PublishAsync("a");
        await app.Outbox.WaitUntilEmptyAsync(Deadline);
        await stopped.DisposeAsync();
        await app.PublishAsync("b");
        await app.LoggedAsync("cannot publish to queue 'orders'", Deadline);
        await app.StopAsync();

        var queues = await StartQueuesAsync(store: "store");

        Assert.Equal(["a", "b"], await RelayedAsync(await StartReplicaAsync(database, queues), queues["orders"]));
    }

    [Theory, MemberData(nameof(Providers))]
    public async Task Large_bodies_go_a_few_megabytes_at_a_time(Provider provider)
    {
        var queues = await StartQueuesAsync();
        var largestBatch = 0L;
        var app = await StartReplicaAsync(
            await NewDatabaseAsync(provider),
            new HookedQueues(queues, (messages, publish) =>
            {
                largestBatch = Math.Max(largestBatch, messages.Sum(message => message.Body.Length));
                return publish();
            })
        );
        string[] bodies = [.. Enumerable.Range(0, 12).Select(i => new string((char)('a' + i), 1 << 20))];
        await app.PublishAsync(bodies);

        Assert.Equal(bodies, await RelayedAsync(app, queues["orders"]));
        Assert.Equal(4 << 20, largestBatch);
    }

    private async Task TakeAsync(IMessageQueue queue, int count)
    {
        var worker = queue.Pull("take");
        while (count > 0)
        {
            var taken = await worker.DrainAsync(max: 10, TimeSpan.FromSeconds(1), Deadline);
            if (taken.Count > 0)
                await worker.AckAsync(taken.Select(delivery => new Ack(delivery.Lease)));
            count -= taken.Count;
        }
    }
}
