using Microsoft.Data.Sqlite;

namespace Mq.EntityFrameworkCore.Tests.Relay;

public sealed class OnceTests(PostgresServer postgres) : OutboxTest(postgres)
{
    [Theory, MemberData(nameof(Providers))]
    public async Task A_batch_whose_answer_is_lost_is_not_published_again(Provider provider)
    {
        var queues = await StartQueuesAsync();
        var lossy = new HookedQueues(queues, LoseAnswer);
        var app = await StartReplicaAsync(await NewDatabaseAsync(provider), lossy);
        await app.PublishAsync("a", "b");
        await app.LoggedAsync("The answer was lost", Deadline);
        await app.PublishAsync("c");

        Assert.Equal(["a", "b", "c"], await RelayedAsync(app, queues["orders"]));
    }

    [Theory, MemberData(nameof(Providers))]
    public async Task A_frozen_relay_holds_nobody_up_and_publishes_nothing_when_it_wakes(Provider provider)
    {
        var database = await NewDatabaseAsync(provider);
        var queues = await StartQueuesAsync();
        var frozen = new TaskCompletionSource();
        var thaw = new TaskCompletionSource();
        var lateRequest = new TaskCompletionSource<Task>();
        var stale = await StartReplicaAsync(database, new HookedQueues(queues, async (_, publish) =>
            {
                frozen.TrySetResult();
                await thaw.Task;
                var request = publish();
                lateRequest.TrySetResult(request);
                return await request;
            }));
        await stale.PublishAsync("a", "b");
        await frozen.Task.WaitAsync(Deadline);

        var other = await StartReplicaAsync(database, queues);
        await other.Outbox.WaitUntilEmptyAsync(Deadline);
        await other.PublishAsync("c");
        await other.Outbox.WaitUntilEmptyAsync(Deadline);
        await other.StopAsync();
        thaw.SetResult();
        var refusal = await Assert.ThrowsAsync<MqException>(() => lateRequest.Task.Unwrap().WaitAsync(Deadline));
        await stale.PublishAsync("d");

        Assert.Equal(MqError.Conflict, refusal.Error);
        Assert.Equal(["a", "b", "c", "d"], await RelayedAsync(stale, queues["orders"]));
    }

    [Theory, MemberData(nameof(Providers))]
    public async Task A_request_that_lands_just_before_its_larger_repeat_takes_its_place(Provider provider)
    {
        var queues = await StartQueuesAsync();
        Func<Task>? delayed = null;
        var hasLanded = false;
        var app = await StartReplicaAsync(
            await NewDatabaseAsync(provider),
            new HookedQueues(queues, async (messages, publish) =>
            {
                delayed ??= publish;
                if (!hasLanded && messages.Count < 3)
                    throw new MqException(MqError.OutcomeUnknown, "The request is on its way.");
                if (!hasLanded)
                    await delayed();
                hasLanded = true;
                return await publish();
            })
        );
        await app.PublishAsync("a", "b");
        await app.LoggedAsync("on its way", Deadline);
        await app.PublishAsync("c");

        Assert.Equal(["a", "b", "c"], await RelayedAsync(app, queues["orders"]));
    }

    [Theory, MemberData(nameof(Providers))]
    public async Task Several_replicas_that_write_and_relay_at_once_publish_each_order_once(Provider provider)
    {
        var database = await NewDatabaseAsync(provider);
        var queues = await StartQueuesAsync(orders => orders.Partitions = 4);
        var replicas = new List<Replica>();
        for (var i = 0; i < 3; i++)
            replicas.Add(await StartReplicaAsync(database, queues));

        // Each customer's orders go through the replicas in turn.
        await Task.WhenAll(
            Enumerable
                .Range(0, 6)
                .Select(customer =>
                    Task.Run(async () =>
                    {
                        for (var number = 0; number < 30; number++)
                            await replicas[(customer + number) % replicas.Count]
                                .SaveAsync(db => db.Place($"customer-{customer}", number));
                    })
                )
        );
        await replicas[0].Outbox.WaitUntilEmptyAsync(Deadline);

        Assert.Equal(180, await CheckOrdersAsync(replicas[0].NewDb(), queues["orders"]));
    }

    [Fact]
    public async Task Two_applications_that_share_a_queue_do_not_overwrite_each_other_s_checkpoints()
    {
        var queues = await StartQueuesAsync();
        var database = await NewDatabaseAsync();
        await CrashAfterPublishingAsync(database, queues, "a");
        var other = await StartReplicaAsync(await NewDatabaseAsync(), queues);
        await other.PublishAsync("b");
        await other.Outbox.WaitUntilEmptyAsync(Deadline);

        var restarted = await StartReplicaAsync(database, queues);

        Assert.Equal(["a", "b"], await RelayedAsync(restarted, queues["orders"]));
    }

    [Fact]
    public async Task A_poll_finds_what_another_replica_left_behind()
    {
        var database = await NewDatabaseAsync();
        var queues = await StartQueuesAsync();
        var survivor = await StartReplicaAsync(database, queues, services =>
            services.AddMqOutbox<ShopDb>(options => options.PollInterval = TimeSpan.FromMilliseconds(50))
        );
        var gone = await CreateReplicaAsync(database, queues);
        await gone.PublishAsync("a");
        await survivor.Outbox.WaitUntilEmptyAsync(Deadline);
        await gone.PublishAsync("b");

        Assert.Equal(["a", "b"], await RelayedAsync(survivor, queues["orders"]));
    }

    [Fact]
    public async Task A_restored_database_that_gives_an_id_out_again_loses_no_message()
    {
        var database = await NewDatabaseAsync();
        var queues = await StartQueuesAsync();
        var before = await StartReplicaAsync(database, queues);
        await before.PublishAsync("a");
        await before.Outbox.WaitUntilEmptyAsync(Deadline);
        var backup = await NewDatabaseAsync();
        await using (var source = new SqliteConnection(database.ConnectionString))
        await using (var target = new SqliteConnection(backup.ConnectionString))
        {
            source.Open();
            source.BackupDatabase(target);
        }
        await before.PublishAsync("b");
        await before.Outbox.WaitUntilEmptyAsync(Deadline);
        await before.StopAsync();

        // The queue's checkpoint lists row 2, and this is another row 2.
        var restored = await CreateReplicaAsync(backup, queues);
        await restored.PublishAsync("c");
        Assert.Equal(2, (await restored.NewDb().Set<OutboxMessage>().SingleAsync()).Id);
        await restored.StartAsync();

        Assert.Equal(["a", "b", "c"], await RelayedAsync(restored, queues["orders"]));
    }

    [Fact]
    public async Task A_queue_whose_store_was_replaced_gets_the_rows_that_are_still_there()
    {
        var database = await NewDatabaseAsync();
        await CrashAfterPublishingAsync(database, await StartQueuesAsync(), "a");
        var replaced = await StartQueuesAsync(orders => orders.Partitions = 2);

        var app = await StartReplicaAsync(database, replaced);

        Assert.Equal(["a"], await RelayedAsync(app, replaced["orders"]));
    }

    [Fact]
    public async Task A_running_relay_follows_its_database_to_a_new_identity()
    {
        var queues = await StartQueuesAsync();
        var app = await StartReplicaAsync(await NewDatabaseAsync(), queues, services =>
            services.AddMqOutbox<ShopDb>(options => options.Name = "shop")
        );
        await app.PublishAsync("a");
        await app.Outbox.WaitUntilEmptyAsync(Deadline);
        await app.NewDb().Database.ExecuteSqlAsync($"UPDATE mq_outbox_identity SET name = 'copy'");
        await app.PublishAsync("b");

        Assert.Equal(["a", "b"], await RelayedAsync(app, queues["orders"]));
        Assert.StartsWith("1:", await queues["orders"].GetCheckpointAsync("outbox-shop-0"), StringComparison.Ordinal);
        Assert.StartsWith("2:", await queues["orders"].GetCheckpointAsync("outbox-copy-0"), StringComparison.Ordinal);
    }

    private static async Task<IReadOnlyList<Receipt>> LoseAnswer(
        IReadOnlyList<Message> messages,
        Func<Task<IReadOnlyList<Receipt>>> publish
    )
    {
        await publish();
        throw new MqException(MqError.OutcomeUnknown, "The answer was lost.");
    }

    /// <summary>Leaves a message both in the queue and in the outbox.</summary>
    private async Task CrashAfterPublishingAsync(Database database, MessageQueues queues, string text)
    {
        var app = await StartReplicaAsync(database, new HookedQueues(queues, async (_, publish) =>
            {
                await publish();
                return await new TaskCompletionSource<IReadOnlyList<Receipt>>().Task;
            }));
        await app.PublishAsync(text);
        await AwaitAcceptedAsync(queues["orders"], 1);
        await app.DisposeAsync();
    }
}
