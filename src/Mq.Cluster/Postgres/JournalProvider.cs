using System.Collections.Concurrent;
using System.Data.Common;
using Akka.Persistence.Sql.Journal.Types;
using LinqToDB;
using LinqToDB.Data;
using LinqToDB.DataProvider.PostgreSQL;
using LinqToDB.Internal.DataProvider.PostgreSQL;
using Npgsql;

namespace Mq.Cluster.Postgres;

/// <summary>
/// Makes Akka.Persistence.Sql write through the session that holds the store's lock. It takes no connection from its
/// user, only the name of the LINQ to DB provider that creates one, and a connection string, which here names a store.
/// </summary>
internal sealed class JournalProvider : PostgreSQLDataProvider
{
    public const string RegisteredName = "PostgreSQL.Mq";

    // Akka.Persistence.Sql counts only commits, and the server takes no statement of more than 1 GB.
    private const int MaxSharedBytes = 64 << 20;

    private static readonly ConcurrentDictionary<string, SessionKeeper> KeepersByStore = new();

    private static readonly Lazy<JournalProvider> Instance = new(() => new JournalProvider());

    private JournalProvider()
        : base(ProviderName.PostgreSQL95, PostgreSQLVersion.v95) { }

    // Each write is one statement. With no BEGIN, the server commits it without the client, so a frozen node holds no
    // row.
    public override bool TransactionsSupported => false;

    /// <summary>Makes the store's id a connection string of this provider, until <see cref="Unregister"/>.</summary>
    public static void Register(string storeId, SessionKeeper keeper)
    {
        DataConnection.AddDataProvider(RegisteredName, Instance.Value);
        KeepersByStore[storeId] = keeper;
    }

    public static void Unregister(string storeId) => KeepersByStore.TryRemove(storeId, out _);

    /// <summary>
    /// Writes the commits of several partitions. Akka.Persistence.Sql has one outcome for them all, but a partition
    /// that has another owner must not fail its neighbours.
    /// </summary>
    public override async Task<BulkCopyRowsCopied> BulkCopyAsync<T>(
        DataOptions options,
        ITable<T> table,
        IEnumerable<T> source,
        CancellationToken cancellationToken
    )
    {
        try
        {
            if (source.Cast<JournalRow>().Sum(row => (long)row.Message.Length) <= MaxSharedBytes)
                return await base.BulkCopyAsync(options, table, source, cancellationToken).ConfigureAwait(false);
        }
        catch (PostgresException e) when (IsFenced(e))
        {
            // Nothing was stored.
        }

        // Each commit is written alone.
        var connection = (JournalConnection)((DataConnection)table.DataContext).TryGetDbConnection()!;
        var copied = new BulkCopyRowsCopied();
        foreach (var row in source)
        {
            try
            {
                await base.BulkCopyAsync(options, table, [row], cancellationToken).ConfigureAwait(false);
                copied.RowsCopied++;
            }
            catch (PostgresException e) when (IsFenced(e) && row is JournalRow commit)
            {
                connection.Commits.Fail(commit.PersistenceId, e);
            }
        }
        return copied;
    }

    protected override DbConnection CreateConnectionInternal(string connectionString) =>
        KeepersByStore.TryGetValue(connectionString, out var keeper)
            ? new JournalConnection(keeper)
            : throw new InvalidOperationException("The store is closed.");

    private static bool IsFenced(PostgresException error) =>
        error.SqlState
            is PostgresErrorCodes.RaiseException
                or PostgresErrorCodes.UniqueViolation
                or PostgresErrorCodes.DeadlockDetected;
}
