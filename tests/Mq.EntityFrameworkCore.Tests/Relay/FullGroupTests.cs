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

    private static void Publish(ShopDb db, string body, string? key) =>
        db.Publish("orders", body, message => message with { Group = body[..1], Key = key });
}
