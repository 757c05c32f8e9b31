using Mq.Storage;
using Npgsql;

namespace Mq.Cluster.Postgres;

/// <summary>
/// The locks by which the processes on one store know of each other. A lock has two keys: the first says which lock it
/// is, and the second is the id of the store's <c>mq_store</c> table.
/// </summary>
internal static class AdvisoryLocks
{
    /// <summary>Every process that has the store open holds this lock.</summary>
    private const int StoreLock = 0x4D714442;

    /// <summary>A process of the current format holds this lock too, and one of format 1 does not.</summary>
    private const int CurrentFormatLock = StoreLock + StoredFormat.Current;

    private const string StoreId = "'mq_store'::regclass::integer";

    private const string HeldLocks = """
        SELECT pid, classid FROM pg_locks
        WHERE locktype = 'advisory' AND objid = 'mq_store'::regclass AND objsubid = 2
            AND database = (SELECT oid FROM pg_database WHERE datname = current_database())
        """;

    /// <summary>Holds up every other process that would create the tables, until the transaction ends.</summary>
    public static void LockSchema(NpgsqlConnection connection) =>
        connection.Execute($"SELECT pg_advisory_xact_lock({StoreLock}, 0)");

    /// <summary>
    /// Takes the store until the connection closes. Returns false if another process stands in the way.
    /// </summary>
    public static bool TryLockStore(NpgsqlConnection connection, bool shared)
    {
        connection.Execute($"SELECT pg_advisory_lock_shared({CurrentFormatLock}, {StoreId})");
        var tryLock = shared ? "pg_try_advisory_lock_shared" : "pg_try_advisory_lock";
        return connection.QueryValue($"SELECT {tryLock}({StoreLock}, {StoreId})") is true;
    }

    /// <summary>
    /// Marks the store as used by nodes of this kind, until the connection closes. Returns false if nodes of the other
    /// kind have marked it.
    /// </summary>
    public static bool TryLockKind(NpgsqlConnection connection, ClusterKind kind)
    {
        var other = kind == ClusterKind.Discovery ? ClusterKind.Seeds : ClusterKind.Discovery;
        using var transaction = connection.BeginTransaction();
        // Of two that start together, the second must see the first one's mark.
        LockSchema(connection);
        var sql = $"SELECT count(*) FROM ({HeldLocks}) AS held WHERE classid = {LockOf(other)}";
        var isFree = connection.QueryValue(sql) is 0L;
        if (isFree)
            connection.Execute($"SELECT pg_advisory_lock_shared({LockOf(kind)}, {StoreId})");
        transaction.Commit();
        return isFree;
    }

    public static bool IsHeldByOlderVersion(NpgsqlConnection connection)
    {
        var sql = $"""
            WITH held AS ({HeldLocks})
            SELECT count(*) FROM held
            WHERE classid = {StoreLock} AND pid NOT IN (SELECT pid FROM held WHERE classid = {CurrentFormatLock})
            """;
        return connection.QueryValue(sql) is not 0L;
    }

    // The numbers above the store's lock belong to the formats.
    private static int LockOf(ClusterKind kind) => StoreLock - (int)kind;
}
