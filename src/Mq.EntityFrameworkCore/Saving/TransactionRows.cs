using System.Data.Common;
using System.Runtime.CompilerServices;
using Microsoft.EntityFrameworkCore;
using Microsoft.EntityFrameworkCore.Infrastructure;
using Microsoft.EntityFrameworkCore.Storage;
using Mq.EntityFrameworkCore.Storage;

namespace Mq.EntityFrameworkCore.Saving;

/// <summary>
/// The rows to renumber in a transaction that a context has begun. Contexts that join it with UseTransaction add
/// theirs, so that all are renumbered together and keep their order.
/// </summary>
internal sealed class TransactionRows
{
    private static readonly ConditionalWeakTable<DbTransaction, TransactionRows> ByTransaction = [];

    private readonly WeakReference<IRelationalConnection> _owner;
    private readonly string _table;

    private TransactionRows(IRelationalConnection owner, string table)
    {
        _owner = new WeakReference<IRelationalConnection>(owner);
        _table = table;
    }

    public SortedSet<long> Ids { get; } = [];

    /// <summary>Returns null unless the database is one that needs renumbering.</summary>
    public static TransactionRows? Begin(DbContext context, DbTransaction transaction)
    {
        if (context.Database.ProviderName != OutboxSql.PostgresProvider || !OutboxSql.IsInModelOf(context))
            return null;
        var rows = new TransactionRows(context.GetService<IRelationalConnection>(), OutboxSql.Of(context).Table);
        ByTransaction.AddOrUpdate(transaction, rows);
        return rows;
    }

    /// <summary>Returns null unless a context with the same outbox table has begun the transaction.</summary>
    public static TransactionRows? Join(DbContext context, DbTransaction transaction)
    {
        if (!ByTransaction.TryGetValue(transaction, out var rows) || !rows._owner.TryGetTarget(out var owner))
            return null;

        // Npgsql uses one object for each of a connection's transactions in turn.
        var isSameTransaction = owner.CurrentTransaction?.GetDbTransaction() == transaction;
        var isSameTable = OutboxSql.IsInModelOf(context) && OutboxSql.Of(context).Table == rows._table;
        return isSameTransaction && isSameTable ? rows : null;
    }
}
