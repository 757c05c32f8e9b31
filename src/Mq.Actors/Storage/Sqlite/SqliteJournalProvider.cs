using System.Data;
using System.Data.Common;
using Akka.Persistence.Sql.Journal.Types;
using LinqToDB;
using LinqToDB.Data;
using LinqToDB.DataProvider.SQLite;
using LinqToDB.Internal.DataProvider.SQLite;
using LinqToDB.Internal.SqlProvider;
using LinqToDB.Internal.SqlQuery;
using LinqToDB.Mapping;

namespace Mq.Storage;

/// <summary>
/// Makes the journal's connections flush as the store's own do, and its insert cheap. Akka.Persistence.Sql takes no
/// settings for either, only the name of a LINQ to DB provider.
/// </summary>
internal sealed class SqliteJournalProvider : SQLiteDataProvider
{
    // Akka.Persistence.Sql chooses its column types by the start of the name.
    private const string ProviderName = "SQLite.MS.Mq";

    private static readonly Lazy<string> Registration = new(() =>
    {
        DataConnection.AddDataProvider(ProviderName, new SqliteJournalProvider());
        return ProviderName;
    });

    private readonly FixedInsertOptimizer _optimizer;

    private SqliteJournalProvider()
        : base(LinqToDB.ProviderName.SQLiteMS, SQLiteProvider.Microsoft) => _optimizer = new(SqlProviderFlags);

    /// <summary>Returns the name under which LINQ to DB finds this provider.</summary>
    public static string Register() => Registration.Value;

    public override ISqlOptimizer GetSqlOptimizer(DataOptions dataOptions) => _optimizer;

    /// <summary>
    /// Inserts the commits that share a transaction one by one. LINQ to DB would build one long statement, whose
    /// parameters take quadratic time to bind.
    /// </summary>
    public override Task<BulkCopyRowsCopied> BulkCopyAsync<T>(
        DataOptions options,
        ITable<T> table,
        IEnumerable<T> source,
        CancellationToken cancellationToken
    )
    {
        const string sql = """
            INSERT INTO mq_journal
                (deleted, persistence_id, sequence_number, created, tags, identifier, manifest, message)
            VALUES (@p0, @p1, @p2, @p3, @p4, @p5, @p6, @p7)
            """;
        var rows = source.Cast<JournalRow>().Select(ValuesOf).ToList();
        SqlStore.ExecuteForEach(((DataConnection)table.DataContext).Transaction!, sql, rows);
        return Task.FromResult(new BulkCopyRowsCopied { RowsCopied = rows.Count });
    }

    protected override DbConnection CreateConnectionInternal(string connectionString)
    {
        var connection = base.CreateConnectionInternal(connectionString);
        connection.StateChange += (_, change) =>
        {
            if (change.CurrentState == ConnectionState.Open)
                SqliteStore.UseFullSync(connection);
        };
        return connection;
    }

    private static object[] ValuesOf(JournalRow row) =>
        [
            row.Deleted,
            row.PersistenceId,
            row.SequenceNumber,
            row.Timestamp,
            (object?)row.Tags ?? DBNull.Value,
            row.Identifier!,
            row.Manifest!,
            row.Message,
        ];

    /// <summary>
    /// LINQ to DB writes a statement anew each time if a parameter may be null, since a comparison would then differ.
    /// An insert has no comparison, and the comparisons of a query are judged by themselves.
    /// </summary>
    private sealed class FixedInsertOptimizer(SqlProviderFlags flags) : SQLiteSqlOptimizer(flags)
    {
        public override bool IsParameterDependedElement(
            NullabilityContext nullability,
            IQueryElement element,
            DataOptions dataOptions,
            MappingSchema mappingSchema
        ) =>
            element is not SqlParameter { IsQueryParameter: true }
            && base.IsParameterDependedElement(nullability, element, dataOptions, mappingSchema);
    }
}
