using System.Data.Common;
using System.Diagnostics.CodeAnalysis;
using System.Transactions;
using Microsoft.EntityFrameworkCore;
using Microsoft.EntityFrameworkCore.Infrastructure;
using Microsoft.EntityFrameworkCore.Storage;
using Microsoft.Extensions.DependencyInjection;

namespace Mq.EntityFrameworkCore.Storage;

/// <summary>Lends the relay connections to the application's database, each from a context of its own.</summary>
[SuppressMessage("Design", "CA1001", Justification = "A semaphore whose wait handle is never used holds nothing.")]
internal sealed class OutboxDatabase(IServiceProvider services, Func<IServiceProvider, DbContext> createContext)
{
    /// <summary>The most that the relay takes from the application's pool, however many lanes it has.</summary>
    private const int MaxConnections = 4;

    private const string PostgresUndefinedTable = "42P01";

    private readonly SemaphoreSlim _connections = new(MaxConnections);
    private volatile bool _isKnownToExist;

    /// <summary>Refuses a set-up that can never work. It does not connect.</summary>
    public async Task CheckSetUpAsync()
    {
        var firstScope = services.CreateAsyncScope();
        await using var disposeFirst = firstScope.ConfigureAwait(false);
        var secondScope = services.CreateAsyncScope();
        await using var disposeSecond = secondScope.ConfigureAwait(false);
        using var first = createContext(firstScope.ServiceProvider);
        using var second = createContext(secondScope.ServiceProvider);

        OutboxSql.Of(first);
        Require.That(
            first.Database.GetDbConnection() != second.Database.GetDbConnection(),
            $"Every {first.GetType().Name} uses the same connection, where the outbox would see uncommitted rows. "
                + "Register it as scoped, with a connection string. In a test, use a temporary file."
        );
    }

    public async Task<T> UseAsync<T>(Func<OutboxConnection, Task<T>> work, CancellationToken cancellationToken)
    {
        await _connections.WaitAsync(cancellationToken).ConfigureAwait(false);
        try
        {
            using var outsideTransaction = new TransactionScope(
                TransactionScopeOption.Suppress,
                TransactionScopeAsyncFlowOption.Enabled
            );
            var scope = services.CreateAsyncScope();
            await using var disposeScope = scope.ConfigureAwait(false);
            var context = createContext(scope.ServiceProvider);
            await using var disposeContext = context.ConfigureAwait(false);
            return await UseAsync(context, work, cancellationToken).ConfigureAwait(false);
        }
        finally
        {
            _connections.Release();
        }
    }

    private static bool IsMissingTable(DbException error) =>
        error.SqlState == PostgresUndefinedTable || error.Message.Contains("no such table", StringComparison.Ordinal);

    private static MqException MissingTables(DbContext context, OutboxSql sql, Exception? cause) =>
        new(
            MqError.Unavailable,
            $"The database of {context.GetType().Name} does not have the outbox's tables yet, such as {sql.Table}. "
                + "Add a migration and apply it; EnsureCreated adds them only to a new database.",
            cause
        );

    private async Task<T> UseAsync<T>(
        DbContext context,
        Func<OutboxConnection, Task<T>> work,
        CancellationToken cancellationToken
    )
    {
        var sql = OutboxSql.Of(context);

        // Opening would create SQLite's file, and EF Core turns the write-ahead log on only in a file that it creates.
        if (sql.IsSqlite && !_isKnownToExist && !context.GetService<IRelationalDatabaseCreator>().Exists())
            throw MissingTables(context, sql, cause: null);

        await context.Database.OpenConnectionAsync(cancellationToken).ConfigureAwait(false);
        try
        {
            var result = await work(new OutboxConnection(context.Database.GetDbConnection(), sql, cancellationToken))
                .ConfigureAwait(false);
            _isKnownToExist = true;
            return result;
        }
        catch (DbException e) when (IsMissingTable(e))
        {
            _isKnownToExist = false;
            throw MissingTables(context, sql, e);
        }
        finally
        {
            await context.Database.CloseConnectionAsync().ConfigureAwait(false);
        }
    }
}
