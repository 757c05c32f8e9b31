using System.Transactions;
using Microsoft.EntityFrameworkCore.Storage;

namespace Mq.EntityFrameworkCore.Tests.Saving;

public sealed class RenumberingTests(PostgresServer postgres) : OutboxTest(postgres)
{
    [PostgresFact]
    public async Task A_later_save_does_not_publish_again_a_row_whose_changes_were_accepted_by_hand()
    {
        var queues = await StartQueuesAsync();
        var answer = new TaskCompletionSource();
        var slow = new HookedQueues(queues, async (_, publish) =>
        {
            var receipts = await publish();
            await answer.Task;
            return receipts;
        });
        var app = await StartReplicaAsync(await NewDatabaseAsync(Provider.Postgres), slow);
        var db = app.NewDb();
        db.Publish("orders", "a");
        await db.SaveChangesAsync(acceptAllChangesOnSuccess: false);
        db.ChangeTracker.AcceptAllChanges();
        await AwaitAcceptedAsync(queues["orders"], 1);

        db.Publish("orders", "b");
        db.Publish("orders", "c");
        await db.SaveChangesAsync();
        answer.SetResult();

        Assert.Equal(["a", "b", "c"], await RelayedAsync(app, queues["orders"]));
    }

    [PostgresFact]
    public async Task A_save_that_does_not_enlist_in_the_scope_around_it_is_published_at_once_and_keeps_its_id()
    {
        var queues = await StartQueuesAsync();
        var database = await NewDatabaseAsync(Provider.Postgres);
        database = database with { ConnectionString = database.ConnectionString + ";Enlist=false" };
        var app = await StartReplicaAsync(database, queues);
        await app.PublishAsync("a");
        await app.Outbox.WaitUntilEmptyAsync(Deadline);

        var options = new TransactionOptions { IsolationLevel = IsolationLevel.ReadCommitted };
        using (new TransactionScope(TransactionScopeOption.Required, options, TransactionScopeAsyncFlowOption.Enabled))
        {
            await app.PublishAsync("b");
            await app.Outbox.WaitUntilEmptyAsync(Deadline);
        }

        // A new id for a row that the relay can see would publish it twice.
        var lastId = await PostgresServer.QueryAsync(
            database.ConnectionString,
            "SELECT last_value FROM mq_outbox_id_seq"
        );
        Assert.Equal(2L, lastId);
    }

    [Theory, MemberData(nameof(Providers))]
    public async Task Contexts_that_share_a_transaction_publish_in_the_order_of_their_calls(Provider provider)
    {
        var queues = await StartQueuesAsync();
        var app = await StartReplicaAsync(await NewDatabaseAsync(provider), queues);
        var owner = app.NewDb();
        var borrower = app.NewDb();
        await using var transaction = await owner.Database.BeginTransactionAsync();
        borrower.Database.SetDbConnection(owner.Database.GetDbConnection());
        await borrower.Database.UseTransactionAsync(transaction.GetDbTransaction());

        await SaveAsync(owner, "a");
        await SaveAsync(borrower, "b");
        await SaveAsync(owner, "c");
        await SaveAsync(borrower, "d");
        await transaction.CommitAsync();

        Assert.Equal(["a", "b", "c", "d"], await RelayedAsync(app, queues["orders"]));
    }

    [PostgresFact]
    public async Task A_context_that_joins_another_s_transaction_publishes_in_the_order_of_the_commit()
    {
        var queues = await StartQueuesAsync();
        var app = await CreateReplicaAsync(await NewDatabaseAsync(Provider.Postgres), queues);
        var owner = app.NewDb();
        var borrower = app.NewDb();
        await using var transaction = await owner.Database.BeginTransactionAsync();
        borrower.Database.SetDbConnection(owner.Database.GetDbConnection());
        await borrower.Database.UseTransactionAsync(transaction.GetDbTransaction());

        await SaveAsync(borrower, "second");
        await app.PublishAsync("first");
        await transaction.CommitAsync();
        await app.StartAsync();

        Assert.Equal(["first", "second"], await RelayedAsync(app, queues["orders"]));
    }

    [Theory, MemberData(nameof(Providers))]
    public async Task A_save_that_is_repeated_after_a_rollback_goes_behind_what_committed_meanwhile(Provider provider)
    {
        var queues = await StartQueuesAsync();
        var app = await CreateReplicaAsync(await NewDatabaseAsync(provider), queues);
        var db = app.NewDb();
        db.Publish("orders", "b");
        await using (await db.Database.BeginTransactionAsync())
            await db.SaveChangesAsync(acceptAllChangesOnSuccess: false);
        await app.PublishAsync("a");
        db.Publish("orders", "c");
        await db.SaveChangesAsync();
        await app.StartAsync();

        Assert.Equal(["a", "b", "c"], await RelayedAsync(app, queues["orders"]));
    }
}
