using System.Data.Common;
using System.Runtime.CompilerServices;
using System.Transactions;
using Microsoft.EntityFrameworkCore.Diagnostics;
using Microsoft.EntityFrameworkCore.Infrastructure;
using Npgsql;

namespace Mq.EntityFrameworkCore.Tests.Saving;

public sealed class TransactionTests(PostgresServer postgres) : OutboxTest(postgres)
{
    [Theory, MemberData(nameof(Providers))]
    public async Task A_save_publishes_its_messages_in_order_without_a_poll(Provider provider)
    {
        var (app, orders) = await StartAsync(provider);
        var db = app.NewDb();
        for (var number = 0; number < 2500; number++)
            db.Place($"customer-{number % 3}", number);
        await db.SaveChangesAsync();
        await app.Outbox.WaitUntilEmptyAsync(Deadline);
        db.Place("ann", 1);
        db.SaveChanges();
        await app.Outbox.WaitUntilEmptyAsync(Deadline);

        Assert.Equal(2501, await CheckOrdersAsync(db, orders));
        Assert.Empty(db.ChangeTracker.Entries<OutboxMessage>());
    }

    [Theory, MemberData(nameof(Providers))]
    public async Task Only_what_a_transaction_commits_is_published(Provider provider)
    {
        var (app, orders) = await StartAsync(provider);
        var db = app.NewDb();
        db.Publish("orders", "cleared");
        db.ChangeTracker.Clear();
        await using (var transaction = await db.Database.BeginTransactionAsync())
        {
            await SaveAsync(db, "rolled back");
            await transaction.RollbackAsync();
        }
        await using (await db.Database.BeginTransactionAsync())
            await SaveAsync(db, "abandoned");
        await using (var transaction = await db.Database.BeginTransactionAsync())
        {
            await SaveAsync(db, "before the savepoint");
            await transaction.CreateSavepointAsync("here");
            await SaveAsync(db, "undone");
            await transaction.RollbackToSavepointAsync("here");
            await SaveAsync(db, "after the savepoint");
            db.Publish("orders", "never saved");
            await transaction.CommitAsync();
        }

        Assert.Equal(["before the savepoint", "after the savepoint"], await RelayedAsync(app, orders));
    }

    [Theory, MemberData(nameof(Providers))]
    public async Task A_save_that_fails_publishes_nothing_and_its_repeat_publishes_once(Provider provider)
    {
        var (app, orders) = await StartAsync(provider);
        await app.SaveAsync(db => db.Orders.Add(new Order { Customer = "ann" }));
        var db = app.NewDb();
        var clash = db.Orders.Add(new Order { Customer = "ann" }).Entity;
        db.Publish("orders", "first");
        db.Publish("orders", "second");

        await Assert.ThrowsAsync<DbUpdateException>(() => db.SaveChangesAsync());
        Assert.Empty(await RelayedAsync(app, orders));
        clash.Number = 1;
        await db.SaveChangesAsync();

        Assert.Equal(["first", "second"], await RelayedAsync(app, orders));
    }

    [Theory, MemberData(nameof(Providers))]
    public async Task A_transaction_that_is_committed_outside_the_context_needs_no_poll(Provider provider)
    {
        var (app, orders) = await StartAsync(provider);
        var db = app.NewDb();
        await db.Database.OpenConnectionAsync();
        await using var transaction = await db.Database.GetDbConnection().BeginTransactionAsync();
        await db.Database.UseTransactionAsync(transaction);
        await SaveAsync(db, "borrowed");
        await transaction.CommitAsync();

        Assert.Equal(["borrowed"], await RelayedAsync(app, orders));
    }

    [PostgresFact]
    public async Task A_transaction_scope_publishes_if_it_completes()
    {
        var (app, orders) = await StartAsync(Provider.Postgres);
        foreach (var isolation in new[] { IsolationLevel.Serializable, IsolationLevel.ReadCommitted })
        {
            var options = new TransactionOptions { IsolationLevel = isolation };
            using (
                new TransactionScope(TransactionScopeOption.Required, options, TransactionScopeAsyncFlowOption.Enabled)
            )
                await app.PublishAsync("abandoned");
            using (
                var scope = new TransactionScope(
                    TransactionScopeOption.Required,
                    options,
                    TransactionScopeAsyncFlowOption.Enabled
                )
            )
            {
                await app.PublishAsync($"{isolation} 1");
                var db = app.NewDb();
                db.Publish("orders", $"{isolation} 2");
                db.SaveChanges();

                // Uncommitted rows do not count, even inside their own transaction.
                await app.Outbox.WaitUntilEmptyAsync(Deadline);
                scope.Complete();
            }
            await app.Outbox.WaitUntilEmptyAsync(Deadline);
        }

        Assert.Equal(
            ["Serializable 1", "Serializable 2", "ReadCommitted 1", "ReadCommitted 2"],
            await RelayedAsync(app, orders)
        );
    }

    [PostgresFact]
    public async Task Messages_go_in_the_order_of_their_commits_and_not_of_their_saves()
    {
        var queues = await StartQueuesAsync();
        var app = await CreateReplicaAsync(await NewDatabaseAsync(Provider.Postgres), queues);
        var slow = app.NewDb();
        await using var transaction = await slow.Database.BeginTransactionAsync();
        await SaveAsync(slow, "second");
        await SaveAsync(slow, "third");
        await app.PublishAsync("first");
        await transaction.CommitAsync();
        await app.StartAsync();

        Assert.Equal(["first", "second", "third"], await RelayedAsync(app, queues["orders"]));
    }

    [PostgresFact]
    public async Task Saves_that_wait_for_the_same_row_publish_in_the_order_in_which_they_changed_it()
    {
        var queues = await StartQueuesAsync();
        var app = await CreateReplicaAsync(await NewDatabaseAsync(Provider.Postgres), queues);
        await app.SaveAsync(db => db.Orders.Add(new Order { Id = 1, Customer = "ann" }));
        var holder = app.NewDb();
        await using var transaction = await holder.Database.BeginTransactionAsync();
        await holder.Orders.ExecuteUpdateAsync(order => order.SetProperty(o => o.Number, 1));

        // This save inserts its message, and then waits for the holder's lock.
        var waiting = app.SaveAsync(db =>
        {
            db.Orders.Update(
                new Order
                {
                    Id = 1,
                    Customer = "ann",
                    Number = 2,
                }
            );
            db.Publish("orders", "set to 2");
        });
        var blocked = app.NewDb().Database.SqlQuery<int>($"SELECT pid AS \"Value\" FROM pg_locks WHERE NOT granted");
        while (!await blocked.AnyAsync(Deadline))
            await Task.Yield();
        await SaveAsync(holder, "set to 1");
        await transaction.CommitAsync();
        await waiting;
        await app.StartAsync();

        Assert.Equal(["set to 1", "set to 2"], await RelayedAsync(app, queues["orders"]));
    }

    [PostgresFact]
    public async Task A_row_that_commits_after_later_ones_were_relayed_is_not_skipped()
    {
        var (app, orders) = await StartAsync(Provider.Postgres);
        var slow = app.NewDb();
        await using var transaction = await slow.Database.BeginTransactionAsync(
            System.Data.IsolationLevel.Serializable
        );
        await SaveAsync(slow, "slow");
        await app.PublishAsync("quick");
        Assert.Equal(["quick"], await RelayedAsync(app, orders));
        transaction.Commit();

        Assert.Equal(["quick", "slow"], await RelayedAsync(app, orders));
    }

    [PostgresFact]
    public async Task An_execution_strategy_that_retries_publishes_once()
    {
        var database = await NewDatabaseAsync(Provider.Postgres);
        var queues = await StartQueuesAsync();
        var commits = new FailingCommits();
        var app = await StartReplicaAsync(database, queues, services =>
            services.AddDbContext<ShopDb>(options =>
                options
                    .UseNpgsql(database.ConnectionString, npgsql =>
                        npgsql.EnableRetryOnFailure(3, TimeSpan.FromMilliseconds(1), null)
                    )
                    .AddInterceptors(commits)
            )
        );

        commits.FailuresLeft = 2;
        await app.SaveAsync(db => db.Place("ann", 1));
        Assert.Equal(0, commits.FailuresLeft);

        commits.FailuresLeft = 2;
        var db = app.NewDb();
        db.Place("ann", 2);
        db.Place("ann", 3);
        await db
            .Database.CreateExecutionStrategy()
            .ExecuteAsync(async () =>
            {
                await using var transaction = await db.Database.BeginTransactionAsync();
                await db.SaveChangesAsync(acceptAllChangesOnSuccess: false);
                await transaction.CommitAsync();
            });
        db.ChangeTracker.AcceptAllChanges();
        await app.Outbox.WaitUntilEmptyAsync(Deadline);

        Assert.Equal(0, commits.FailuresLeft);
        Assert.Equal(3, await CheckOrdersAsync(db, queues["orders"]));
    }

    [Theory, MemberData(nameof(Providers))]
    public async Task A_commit_that_succeeds_as_its_caller_gives_up_needs_no_poll(Provider provider)
    {
        var (app, orders) = await StartAsync(provider);
        var options = new DbContextOptionsBuilder((DbContextOptions)app.NewDb().GetService<IDbContextOptions>());
        await using var db = new ShopDb(options.AddInterceptors(new CancelledAfterCommit()).Options);
        db.Place("ann", 1);

        await Assert.ThrowsAsync<OperationCanceledException>(() => db.SaveChangesAsync());

        Assert.Single(await RelayedAsync(app, orders));
    }

    [Fact]
    public async Task A_context_does_not_hold_on_to_messages_that_were_cleared()
    {
        var (app, _) = await StartAsync(Provider.Sqlite);
        var db = app.NewDb();
        var cleared = PublishAndClear(db);
        await SaveAsync(db, "saved");

        GC.Collect();

        Assert.False(cleared.IsAlive);
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private static WeakReference PublishAndClear(ShopDb db)
    {
        db.Publish("orders", "cleared");
        var row = new WeakReference(db.ChangeTracker.Entries<OutboxMessage>().Single().Entity);
        db.ChangeTracker.Clear();
        return row;
    }

    /// <summary>The poll at the start is over once a message that only it could find has been relayed.</summary>
    private async Task<(Replica, IMessageQueue)> StartAsync(Provider provider)
    {
        var queues = await StartQueuesAsync();
        var app = await CreateReplicaAsync(await NewDatabaseAsync(provider), queues);
        await app.SaveAsync(db => db.Publish("mail", "from before the start"));
        await app.StartAsync();
        await app.Outbox.WaitUntilEmptyAsync(Deadline);
        return (app, queues["orders"]);
    }

    private sealed class CancelledAfterCommit : DbTransactionInterceptor
    {
        public override async ValueTask<InterceptionResult> TransactionCommittingAsync(
            DbTransaction transaction,
            TransactionEventData eventData,
            InterceptionResult result,
            CancellationToken cancellationToken = default
        )
        {
            await transaction.CommitAsync(cancellationToken);
            throw new OperationCanceledException();
        }
    }

    private sealed class FailingCommits : DbTransactionInterceptor
    {
        public int FailuresLeft { get; set; }

        public override ValueTask<InterceptionResult> TransactionCommittingAsync(
            DbTransaction transaction,
            TransactionEventData eventData,
            InterceptionResult result,
            CancellationToken cancellationToken = default
        )
        {
            if (FailuresLeft == 0)
                return new(result);
            FailuresLeft--;
            throw new NpgsqlException("The connection broke.", new IOException());
        }
    }
}
