using System.Runtime.CompilerServices;
using Microsoft.EntityFrameworkCore;
using Microsoft.EntityFrameworkCore.Infrastructure;
using Microsoft.EntityFrameworkCore.Metadata;
using Microsoft.EntityFrameworkCore.Storage;
using static System.FormattableString;

namespace Mq.EntityFrameworkCore.Storage;

/// <summary>
/// The outbox's statements, with the names that the application's model gives its tables. They bypass EF Core, so that
/// no query filter hides a row and no poll shows in the log. Only numbers are written into them; text is a parameter.
/// </summary>
internal sealed class OutboxSql
{
    public const string SqliteProvider = "Microsoft.EntityFrameworkCore.Sqlite";
    public const string PostgresProvider = "Npgsql.EntityFrameworkCore.PostgreSQL";

    private const string RequireFlushOnPostgres =
        "SELECT set_config('synchronous_commit', 'on', true) WHERE current_setting('synchronous_commit') = 'off'";

    private static readonly ConditionalWeakTable<IModel, OutboxSql> ByModel = [];

    private readonly TableNames _messages;
    private readonly TableNames _identity;

    private OutboxSql(DbContext context)
    {
        var name = context.GetType().Name;
        var provider = context.Database.ProviderName;
        Require.That(
            provider is SqliteProvider or PostgresProvider,
            $"The outbox works on SQLite and PostgreSQL, but {name} uses {provider}."
        );
        Require.That(
            IsInModelOf(context),
            $"The model of {name} has no outbox. Give {name} a constructor that takes its DbContextOptions, "
                + "or call UseMqOutbox(services) on its options."
        );
        IsSqlite = provider == SqliteProvider;
        _messages = new TableNames(context, typeof(OutboxMessage));
        _identity = new TableNames(context, typeof(OutboxIdentity));
    }

    public bool IsSqlite { get; }

    public string Table => _messages.Table;

    public string SelectName => $"SELECT {IdentityName} FROM {_identity.Table}";

    public string InsertName =>
        Durably(
            $"INSERT INTO {_identity.Table} ({IdentityId}, {IdentityName}) VALUES (1, @name) ON CONFLICT DO NOTHING"
        );

    public string SelectAnyWaiting => $"SELECT 1 FROM {Table} WHERE {IsSetAside} = false LIMIT 1";

    /// <summary>One step through the index, however many rows wait.</summary>
    public string SelectFirstQueue => $"SELECT MIN({Queue}) FROM {Table} WHERE {IsSetAside} = false";

    public string SelectNextQueue => $"{SelectFirstQueue} AND {Queue} > @queue";

    public string CountSetAside => $"SELECT COUNT(*) FROM {Table} WHERE {IsSetAside} = true";

    private string Id => _messages[nameof(OutboxMessage.Id)];
    private string Nonce => _messages[nameof(OutboxMessage.Nonce)];
    private string Queue => _messages[nameof(OutboxMessage.Queue)];
    private string RoutingHash => _messages[nameof(OutboxMessage.RoutingHash)];
    private string CreatedAt => _messages[nameof(OutboxMessage.CreatedAt)];
    private string IsSetAside => _messages[nameof(OutboxMessage.SetAside)];
    private string Reason => _messages[nameof(OutboxMessage.Reason)];
    private string Content => _messages[nameof(OutboxMessage.Content)];
    private string IdentityId => _identity[nameof(OutboxIdentity.Id)];
    private string IdentityName => _identity[nameof(OutboxIdentity.Name)];

    /// <exception cref="MqException">The context's database or model cannot hold an outbox.</exception>
    public static OutboxSql Of(DbContext context) =>
        ByModel.GetOrAdd(context.Model, static (_, db) => new OutboxSql(db), context);

    public static bool IsInModelOf(DbContext context) =>
        context.Model.FindEntityType(typeof(OutboxIdentity)) is not null;

    public string SelectAnyIn(Lane lane) => $"SELECT 1 FROM {Table} WHERE {WaitsIn(lane)} LIMIT 1";

    /// <summary>
    /// The lane's first rows, up to the one that reaches <paramref name="bytes"/>. Both databases know a value's length
    /// without reading it. It is one statement, so it never sees a later commit without an earlier one.
    /// </summary>
    public string SelectRows(Lane lane, int count, long bytes) =>
        Invariant(
            $"""
            WITH sizes AS (
                SELECT {Id} AS id, length({Content}) AS size FROM {Table}
                WHERE {WaitsIn(lane)} ORDER BY {Id} LIMIT {count}
            ), offsets AS (
                SELECT id, SUM(size) OVER (ORDER BY id) - size AS bytes_before FROM sizes
            )
            SELECT {Id}, {Nonce}, {CreatedAt}, {Content} FROM {Table}
            WHERE {Id} IN (SELECT id FROM offsets WHERE bytes_before < {bytes}) ORDER BY {Id}
            """
        );

    public string Delete(IReadOnlyList<RowKey> rows)
    {
        // The ids alone let the database use the primary key.
        var ids = string.Join(',', rows.Select(row => Invariant($"{row.Id}")));
        var keys = string.Join(',', rows.Select(row => Invariant($"({row.Id},{row.Nonce})")));
        return Durably($"DELETE FROM {Table} WHERE {Id} IN ({ids}) AND ({Id}, {Nonce}) IN (VALUES {keys})");
    }

    public string SetAside(RowKey row) =>
        Invariant(
            $"""
            UPDATE {Table} SET {IsSetAside} = true, {Reason} = @reason
            WHERE {Id} = {row.Id} AND {Nonce} = {row.Nonce} AND {IsSetAside} = false
            """
        );

    public string PutBack(long? id)
    {
        var all = $"UPDATE {Table} SET {IsSetAside} = false WHERE {IsSetAside} = true";
        return id is null ? all : Invariant($"{all} AND {Id} = {id}");
    }

    /// <summary>Gives rows new ids on PostgreSQL. One statement for all could number them in any order.</summary>
    /// <remarks>
    /// The test of <c>xmin</c> spares a row that an earlier transaction wrote. The relay may have published that row,
    /// and would publish it again under a new id.
    /// </remarks>
    public string Renumber(IEnumerable<long> ids) =>
        string.Join(
            ';',
            ids.Select(id => Invariant($"UPDATE {Table} SET {Id} = DEFAULT WHERE {Id} = {id} AND age(xmin) <= 0"))
        );

    /// <summary>If a crash of the server undid a delete or the outbox's name, rows would be published again.</summary>
    private string Durably(string statement) => IsSqlite ? statement : $"{RequireFlushOnPostgres}; {statement}";

    private string WaitsIn(Lane lane) =>
        Invariant(
            $"{IsSetAside} = false AND {Queue} = @queue AND abs({RoutingHash} % {lane.Partitions}) = {lane.Partition}"
        );

    /// <summary>An entity's table and columns, quoted.</summary>
    private sealed class TableNames
    {
        private readonly Dictionary<string, string> _columns;

        public TableNames(DbContext context, Type type)
        {
            var quoting = context.GetService<ISqlGenerationHelper>();
            var entity = context.Model.FindEntityType(type)!;
            var table = StoreObjectIdentifier.Table(entity.GetTableName()!, entity.GetSchema());
            Table = quoting.DelimitIdentifier(table.Name, table.Schema);
            _columns = entity
                .GetProperties()
                .ToDictionary(
                    property => property.Name,
                    property => quoting.DelimitIdentifier(property.GetColumnName(table)!)
                );
        }

        public string Table { get; }

        public string this[string property] => _columns[property];
    }
}
