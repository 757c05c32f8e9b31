using System.Data;
using System.Data.Common;
using System.Diagnostics.CodeAnalysis;
using Npgsql;

namespace Mq.Cluster.Postgres;

/// <summary>
/// What Akka.Persistence.Sql opens and closes around each statement. While it is open, it has borrowed the session that
/// holds the store's lock.
/// </summary>
internal sealed class JournalConnection(SessionKeeper keeper) : DbConnection
{
    private readonly List<NpgsqlCommand> _commands = [];
    private WriterSession? _session;

    public CommitsInFlight Commits => keeper.Commits;

    public override ConnectionState State => _session is null ? ConnectionState.Closed : ConnectionState.Open;

    [AllowNull]
    public override string ConnectionString { get; set; } = "";

    public override string Database => Borrowed.Database;

    public override string DataSource => Borrowed.DataSource;

    public override string ServerVersion => Borrowed.ServerVersion;

    private NpgsqlConnection Borrowed =>
        _session?.Connection ?? throw new InvalidOperationException("The connection is not open.");

    public override async Task OpenAsync(CancellationToken cancellationToken)
    {
        _session = await keeper.BorrowAsync(cancellationToken).ConfigureAwait(false);
        foreach (var command in _commands)
            command.Connection = _session.Connection;
    }

    public override void Open() => OpenAsync().GetAwaiter().GetResult();

    public override void Close()
    {
        if (_session is null)
            return;
        _session = null;
        keeper.GiveBack();
    }

    public override void ChangeDatabase(string databaseName) => throw new NotSupportedException();

    // LINQ to DB creates a command before it opens the connection.
    protected override DbCommand CreateDbCommand()
    {
        var command = new NpgsqlCommand { Connection = _session?.Connection };
        _commands.Add(command);
        return command;
    }

    protected override DbTransaction BeginDbTransaction(IsolationLevel isolationLevel) =>
        Borrowed.BeginTransaction(isolationLevel);

    protected override void Dispose(bool disposing)
    {
        if (disposing)
            Close();
        base.Dispose(disposing);
    }
}
