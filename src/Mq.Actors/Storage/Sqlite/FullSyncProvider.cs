using System.Data;
using System.Data.Common;
using LinqToDB.Data;
using LinqToDB.DataProvider.SQLite;
using LinqToDB.Internal.DataProvider.SQLite;

namespace Mq.Storage;

/// <summary>
/// Makes the journal's connections flush as the store's own do. Akka.Persistence.Sql takes no settings for a
/// connection, only the name of the LINQ to DB provider that creates it.
/// </summary>
internal sealed class FullSyncProvider : SQLiteDataProvider
{
    // Akka.Persistence.Sql chooses its column types by the start of the name.
    private const string ProviderName = "SQLite.MS.Mq";

    private static readonly Lazy<string> Registration = new(() =>
    {
        DataConnection.AddDataProvider(ProviderName, new FullSyncProvider());
        return ProviderName;
    });

    private FullSyncProvider()
        : base(LinqToDB.ProviderName.SQLiteMS, SQLiteProvider.Microsoft) { }

    /// <summary>Returns the name under which LINQ to DB finds this provider.</summary>
    public static string Register() => Registration.Value;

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
}
