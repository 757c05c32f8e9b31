using Mq.Cluster.Postgres;
using Npgsql;

namespace Mq.Cluster.Discovery;

/// <summary>A running node, as the database lists it.</summary>
/// <param name="Id">Its address, with the number that tells it from earlier processes there.</param>
/// <param name="Address">Its address in Akka's notation.</param>
/// <param name="Fingerprint">The SHA-256 of its certificate.</param>
/// <param name="IsMember">It belongs to the database's one cluster.</param>
/// <param name="Beat">A number that the node keeps raising.</param>
internal sealed record NodeRow(string Id, string Address, string Fingerprint, bool IsMember = false, long Beat = 0);

/// <summary>
/// The table <c>mq_node</c>. All rows marked as members belong to one cluster, since a node is marked only beside a
/// member of its own cluster, or if there is no other. Each change is sent whole, so a frozen node holds no lock.
/// A change that the synchronous standby has not confirmed fails, although later beats show it. So only the rows that
/// such a change itself returns prove a membership.
/// </summary>
internal sealed class NodeTable(PostgresStore store, NodeRow self) : IDisposable
{
    private const int CommandTimeoutSeconds = 3;

    private const string Begin = "BEGIN ISOLATION LEVEL READ COMMITTED; SET LOCAL lock_timeout = '1s';";

    /// <summary>These decide who is a member, and so take turns.</summary>
    private const string BeginAlone = $"{Begin} LOCK TABLE mq_node IN EXCLUSIVE MODE;";

    /// <summary>A beat that is lost does no harm, so it need not wait for the disk.</summary>
    private const string BeginBeat = $"{Begin} SET LOCAL synchronous_commit = off;";

    /// <summary>It makes even a repeat, which changes nothing else, wait until the first try is durable.</summary>
    private const string RaiseBeat = "UPDATE mq_node SET beat = beat + 1 WHERE id = @id;";

    private const string IsSelfMember = "EXISTS (SELECT FROM mq_node WHERE id = @id AND is_member)";

    private const string ReadAndCommit = "SELECT id, address, fingerprint, is_member, beat FROM mq_node; COMMIT";

    private readonly SemaphoreSlim _turn = new(1);
    private NpgsqlConnection? _connection;
    private StandbyWait? _standbyWait;

    public static void CreateIfMissing(PostgresStore store)
    {
        using var connection = store.OpenConnection();
        using var transaction = connection.BeginTransaction(System.Data.IsolationLevel.ReadCommitted);
        AdvisoryLocks.LockSchema(connection);
        // A role that may not create tables is refused CREATE TABLE IF NOT EXISTS even if the table is there.
        if (!PostgresSchema.HasTable(connection, "mq_node"))
        {
            connection.Execute(
                """
                CREATE TABLE mq_node (
                    id text PRIMARY KEY,
                    address text NOT NULL,
                    fingerprint text NOT NULL,
                    is_member boolean NOT NULL,
                    beat bigint NOT NULL)
                """
            );
        }
        transaction.Commit();
    }

    /// <summary>
    /// Lists this node if it is not listed, and raises its beat. Like all changes, it returns every row.
    /// </summary>
    public Task<List<NodeRow>> BeatAsync() =>
        RunAsync(
            $"""
            {BeginBeat}
            INSERT INTO mq_node VALUES (@id, @address, @fingerprint, false, 0)
                ON CONFLICT (id) DO UPDATE SET beat = mq_node.beat + 1;
            {ReadAndCommit}
            """
        );

    /// <summary>
    /// Deletes the rows that are still as silent as they were seen. Then it marks this node as a member, if no other
    /// is marked or one of <paramref name="fellows"/> is.
    /// </summary>
    public Task<List<NodeRow>> TryBecomeMemberAsync(IEnumerable<string> fellows, IReadOnlyList<NodeRow> silent) =>
        RunAsync(
            $"""
            {BeginAlone}
            DELETE FROM mq_node WHERE (id, beat) IN (SELECT * FROM unnest(@silentIds, @silentBeats));
            {RaiseBeat}
            UPDATE mq_node SET is_member = true
                WHERE id = @id AND (
                    NOT EXISTS (SELECT FROM mq_node WHERE is_member AND id <> @id)
                    OR EXISTS (SELECT FROM mq_node WHERE is_member AND id = ANY(@fellows)));
            {ReadAndCommit}
            """,
            new NpgsqlParameter("fellows", fellows.ToArray()),
            new NpgsqlParameter("silentIds", silent.Select(row => row.Id).ToArray()),
            new NpgsqlParameter("silentBeats", silent.Select(row => row.Beat).ToArray())
        );

    /// <summary>
    /// Deletes those rows, if this node is still a member. Of two that evict each other, one succeeds.
    /// </summary>
    public Task<List<NodeRow>> TryEvictAsync(IEnumerable<string> ids) =>
        RunAsync(
            $"""
            {BeginAlone}
            {RaiseBeat}
            DELETE FROM mq_node WHERE id = ANY(@ids) AND id <> @id AND {IsSelfMember};
            {ReadAndCommit}
            """,
            new NpgsqlParameter("ids", ids.ToArray())
        );

    public Task LeaveAsync() => RunAsync($"{BeginBeat} DELETE FROM mq_node WHERE id = @id; {ReadAndCommit}");

    public void Dispose() => _connection?.Dispose();

    private static NodeRow ReadRow(NpgsqlDataReader row) =>
        new(row.GetString(0), row.GetString(1), row.GetString(2), row.GetBoolean(3), row.GetInt64(4));

    private async Task<List<NodeRow>> RunAsync(string sql, params NpgsqlParameter[] parameters)
    {
        await _turn.WaitAsync().ConfigureAwait(false);
        try
        {
            _connection ??= await Task.Run(store.OpenUnpooled).ConfigureAwait(false);
            _standbyWait ??= new StandbyWait(_connection);
            using var command = new NpgsqlCommand(sql, _connection) { CommandTimeout = CommandTimeoutSeconds };
            command.Parameters.AddWithValue("id", self.Id);
            command.Parameters.AddWithValue("address", self.Address);
            command.Parameters.AddWithValue("fingerprint", self.Fingerprint);
            command.Parameters.AddRange(parameters);
            using var reader = await command.ExecuteReaderAsync().ConfigureAwait(false);
            var rows = new List<NodeRow>();
            while (await reader.ReadAsync().ConfigureAwait(false))
                rows.Add(ReadRow(reader));
            // This waits for the commit.
            await reader.CloseAsync().ConfigureAwait(false);
            _standbyWait.RequireConfirmed();
            return rows;
        }
        catch
        {
            _connection?.Dispose();
            _connection = null;
            _standbyWait = null;
            throw;
        }
        finally
        {
            _turn.Release();
        }
    }
}
