using System.Data.Common;
using System.Transactions;
using Microsoft.EntityFrameworkCore;
using Microsoft.EntityFrameworkCore.ChangeTracking;
using Microsoft.EntityFrameworkCore.Infrastructure;
using Microsoft.EntityFrameworkCore.Query;
using Microsoft.EntityFrameworkCore.Storage;
using Microsoft.Extensions.DependencyInjection;
using Mq.EntityFrameworkCore.Relay;
using Mq.EntityFrameworkCore.Storage;
using IsolationLevel = System.Data.IsolationLevel;

namespace Mq.EntityFrameworkCore.Saving;

/// <summary>
/// Follows the rows that one context adds, to put them in commit order and to wake the relay. Whether they are stored
/// is up to EF Core alone: they are entities like any other.
/// </summary>
internal sealed class OutboxWriter(ICurrentDbContext current, IDbContextOptions options) : IResettableService
{
    private readonly List<EntityEntry<OutboxMessage>> _added = [];
    private readonly HashSet<(string Queue, long RoutingHash)> _toWake = [];
    private readonly SortedSet<long> _ownIds = [];

    // This is null unless a context that will renumber its rows at the commit has begun the transaction.
    private TransactionRows? _transactionRows;

    // Whether the transaction came from UseTransaction, so that other code may commit it.
    private bool _isTransactionBorrowed;

    public OutboxRelay Relay =>
        field ??= options.FindExtension<OutboxExtension>()!.RelayOf(Context) ?? throw NoOutbox(Context);

    private DbContext Context => current.Context;

    private SortedSet<long> ToRenumber => _transactionRows?.Ids ?? _ownIds;

    /// <summary>The provider is asked, because with Enlist=false a connection ignores the scope around it.</summary>
    private Transaction? AmbientTransaction =>
        Context.GetService<IDbContextTransactionManager>() is ITransactionEnlistmentManager connection
            ? connection.EnlistedTransaction ?? connection.CurrentAmbientTransaction
            : null;

    public static OutboxWriter Of(DbContext context) =>
        context.GetInfrastructure().GetService<OutboxWriter>() ?? throw NoOutbox(context);

    public void Add(OutboxMessage row) => _added.Add(Context.Add(AsTrackable(row)));

    public void OnTransactionBegun(DbTransaction transaction)
    {
        ForgetTransaction();
        _transactionRows = TransactionRows.Begin(Context, transaction);
    }

    public void OnTransactionBorrowed(DbTransaction transaction)
    {
        ForgetTransaction();
        _isTransactionBorrowed = true;
        _transactionRows = TransactionRows.Join(Context, transaction);
    }

    /// <summary>Returns the command to run before the commit, if there is one.</summary>
    public DbCommand? RenumberBeforeCommit()
    {
        CollectInserted();
        return CreateRenumbering();
    }

    /// <summary>Returns the command to run after a save, if nobody can run it before the commit.</summary>
    public DbCommand? RenumberAfterSave()
    {
        // A context whose transaction has ended without a commit is not told so.
        var hasTransaction = Context.Database.CurrentTransaction is not null;
        if (!hasTransaction)
            _transactionRows = null;
        CollectInserted();
        if (_toWake.Count == 0)
            return null;
        var commitIsUnseen = hasTransaction
            ? _isTransactionBorrowed && _transactionRows is null
            : AmbientTransaction is not null;
        return commitIsUnseen ? CreateRenumbering() : null;
    }

    public void OnSaved()
    {
        DetachSaved();
        if (_toWake.Count == 0)
            return;
        var relay = Relay;
        if (Context.Database.CurrentTransaction is not null)
        {
            if (_isTransactionBorrowed)
                relay.PollSoon();
        }
        else if (AmbientTransaction is { } ambient)
        {
            // With several participants, the event can come before the database has committed. So it polls a few times.
            ambient.TransactionCompleted += (_, _) => relay.PollSoon();
            ForgetTransaction();
        }
        else
        {
            OnCommitted();
        }
    }

    public void OnCommitted()
    {
        foreach (var (queue, routingHash) in _toWake)
            Relay.Wake(queue, routingHash);
        ForgetTransaction();
    }

    /// <summary>A save or a commit that was cancelled or lost its connection may have been committed.</summary>
    public void OnFailed()
    {
        if (_added.Count > 0 || _toWake.Count > 0)
            Relay.PollSoon();
    }

    /// <summary>Called when a pooled context goes back to its pool.</summary>
    public void ResetState()
    {
        _added.Clear();
        if (_toWake.Count > 0 && _isTransactionBorrowed)
            Relay.PollSoon();
        ForgetTransaction();
    }

    public Task ResetStateAsync(CancellationToken cancellationToken = default)
    {
        ResetState();
        return Task.CompletedTask;
    }

    private static MqException NoOutbox(DbContext context)
    {
        var name = context.GetType().Name;
        return new MqException(
            MqError.Invalid,
            $"{name} has no outbox. Call services.AddMqOutbox<{name}>(), "
                + "and UseMqOutbox(services) on any options that you build yourself."
        );
    }

    /// <summary>Takes note of the rows that have been inserted.</summary>
    private void CollectInserted()
    {
        foreach (var entry in _added)
        {
            // EF Core gives a row a negative id until the database has numbered it.
            var id = entry.State == EntityState.Detached ? 0 : entry.Property(row => row.Id).CurrentValue;
            if (id <= 0)
                continue;
            _toWake.Add((entry.Entity.Queue, entry.Entity.RoutingHash));
            ToRenumber.Add(id);
        }
    }

    /// <summary>
    /// The command that gives the inserted rows new ids, or null if theirs will do. PostgreSQL numbers a row when it is
    /// inserted, and its transaction may then wait for a lock and commit after one that numbered its rows later.
    /// </summary>
    private DbCommand? CreateRenumbering()
    {
        if (ToRenumber.Count == 0)
            return null;
        long[] ids = [.. ToRenumber];
        ToRenumber.Clear();
        var transaction = Context.Database.CurrentTransaction?.GetDbTransaction();

        // SQLite has one writer at a time. Under Serializable, of two that change one row only one commits, and reading
        // the outbox would make transactions fail that have nothing else in common.
        var isSerializable = transaction is null
            ? AmbientTransaction?.IsolationLevel == System.Transactions.IsolationLevel.Serializable
            : transaction.IsolationLevel == IsolationLevel.Serializable;
        var sql = OutboxSql.Of(Context);
        if (sql.IsSqlite || isSerializable)
            return null;

        var command = Context.Database.GetDbConnection().CreateCommand();
        command.Transaction = transaction;
        command.CommandText = sql.Renumber(ids);
        return command;
    }

    private void ForgetTransaction()
    {
        _isTransactionBorrowed = false;
        _transactionRows = null;
        _toWake.Clear();
        _ownIds.Clear();
    }

    /// <summary>A context with change-tracking proxies takes only an entity that EF Core has made.</summary>
    private OutboxMessage AsTrackable(OutboxMessage row)
    {
        var entity = Context.Model.FindEntityType(typeof(OutboxMessage))!;
        if (entity.GetChangeTrackingStrategy() == ChangeTrackingStrategy.Snapshot)
            return row;
        var create = Context.GetService<IStructuralTypeMaterializerSource>().GetEmptyMaterializer(entity);
        var proxy = (OutboxMessage)create(new MaterializationContext(ValueBuffer.Empty, Context));
        Context.Entry(proxy).CurrentValues.SetValues(row);
        return proxy;
    }

    /// <summary>A context that lives long would otherwise hold every body that it has ever published.</summary>
    private void DetachSaved()
    {
        foreach (var entry in _added.Where(entry => entry.State == EntityState.Unchanged))
            entry.State = EntityState.Detached;
        _added.RemoveAll(entry => entry.State == EntityState.Detached);
        if (_added.Count == 0)
            return;

        // ChangeTracker.Clear drops entries without changing their state.
        var tracked = Context.ChangeTracker.Entries<OutboxMessage>().Select(entry => entry.Entity).ToHashSet();
        _added.RemoveAll(entry => !tracked.Contains(entry.Entity));
    }
}
