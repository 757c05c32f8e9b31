using Microsoft.Extensions.Diagnostics.HealthChecks;

namespace Mq.EntityFrameworkCore.Tests.Relay;

public sealed class FullGroupTests(PostgresServer postgres) : OutboxTest(postgres)
{
    [Fact]
    public async Task Other_groups_pass_a_full_one_whose_rows_and_keys_keep_their_order()
    {
        var queues = await StartQueuesAsync(orders =>
        {
            orders.Capacity = 10;
            orders.GroupCapacity = 4;
        });
        var app = await StartReplicaAsync(await NewDatabaseAsync(), queues);
        var stuck = Enumerable.Range(1, 30).Select(number => $"a{number}").ToList();
        await app.SaveAsync(db =>
        {
            stuck.ForEach(body => Publish(db, body, key: body == "a30" ? "k" : null));
            Publish(db, "c1", key: "k");
            Publish(db, "b1", key: null);
        });

        var passed = await AwaitAcceptedAsync(queues["orders"], 5);
        Assert.Equal(["a1", "a2", "a3", "a4", "b1"], passed.Select(message => message.Text));
        await app.LoggedAsync("Group 'a' of queue 'orders' is full (4 of 4", Deadline);
        Assert.Equal(HealthStatus.Degraded, (await app.HealthAsync()).Status);

        var worker = queues["orders"].Pull("take");
        for (var left = stuck.Count + 2; left > 0; left--)
            await worker.AckAsync(await worker.TakeAsync(Deadline));
        await app.Outbox.WaitUntilEmptyAsync(Deadline);
        var accepted = await AcceptedAsync(queues["orders"]);
        Assert.Equal([.. stuck.Skip(4), "c1"], accepted.Skip(5).Select(message => message.Text));
        Assert.Equal(HealthStatus.Healthy, (await app.HealthAsync()).Status);
    }

    [Fact]
    public async Task In_strict_order_no_row_passes_a_full_groups()
    {
        var queues = await StartQueuesAsync(orders =>
        {
            orders.GroupCapacity = 1;
            orders.StrictOrder = true;
        });
        var app = await StartReplicaAsync(await NewDatabaseAsync(), queues);
        await SaveAllAsync(app, ["a1", "a2", "b1"]);
        await app.LoggedAsync("group-capacity", Deadline);

        var worker = queues["orders"].Pull("take");
        for (var left = 3; left > 0; left--)
            await worker.AckAsync(await worker.TakeAsync(Deadline));

        Assert.Equal(["a1", "a2", "b1"], await RelayedAsync(app, queues["orders"]));
    }

    [Fact]
    public async Task A_row_that_found_the_queue_full_is_not_then_held_by_another_groups()
    {
        var queues = await StartQueuesAsync(orders =>
        {
            orders.Capacity = 2;
            orders.GroupCapacity = 1;
        });
        var app = await StartReplicaAsync(await NewDatabaseAsync(), queues);
        var other = await queues["orders"].PublishAsync("other");
        await SaveAllAsync(app, ["a1", "a2", "b1"]);
        await app.LoggedAsync("Queue 'orders' is full", Deadline);

        await queues["orders"].CancelAsync(other);

        var accepted = await AwaitAcceptedAsync(queues["orders"], 3).WaitAsync(TimeSpan.FromSeconds(15));
        Assert.Equal("b1", accepted[^1].Text);
    }

    [Fact]
    public async Task Other_groups_pass_the_backlogs_of_groups_that_are_slow_but_move()
    {
        var options = new MqOptions { Store = MqStore.Sqlite(Path.Combine(Folder, "store")) };
        options.Queue("orders", orders =>
        {
            orders.GroupCapacity = 4;
            orders.Consumer(
                "slow",
                delivery => Task.Delay(20, delivery.CancellationToken),
                slow => slow.Concurrency(2)
            );
        });
        var queues = Own(await MessageQueues.StartAsync(options));
        var app = await StartReplicaAsync(await NewDatabaseAsync(), queues);
        await SaveAllAsync(app, [.. Enumerable.Range(0, 2000).Select(number => number % 2 == 0 ? "a" : "b"), "c"]);

        var passed = await queues["orders"]
            .ReadAuditAsync(new AuditQuery { Follow = true }, Deadline)
            .Where(entry => entry.Event == "accepted")
            .TakeWhile(entry => entry.Content!.Group != "c")
            .CountAsync();

        Assert.InRange(passed, 0, 1500);
    }

    private static Task SaveAllAsync(Replica app, List<string> bodies) =>
        app.SaveAsync(db => bodies.ForEach(body => Publish(db, body, key: null)));

    private static void Publish(ShopDb db, string body, string? key) =>
        db.Publish("orders", body, message => message with { Group = body[..1], Key = key });
}
