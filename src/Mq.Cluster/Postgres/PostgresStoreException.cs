using System.Data.Common;
using System.Net.Sockets;
using Npgsql;

namespace Mq.Cluster.Postgres;

/// <summary>Why the database cannot be used now. It is transient if waiting may help.</summary>
internal sealed class PostgresStoreException(string message, bool isTransient, Exception? cause = null)
    : DbException(message, cause)
{
    // PgBouncer gives all its errors one code, so only the text tells those that pass from a wrong password.
    private static readonly string[] PassingPoolerErrors =
    [
        "no more connections",
        "server login has been failing",
        "cannot connect to server",
        "server conn crashed",
        "server down",
        "_timeout",
        "shutting down",
        "starting up",
        "disabled",
    ];

    public override bool IsTransient => isTransient;

    public static PostgresStoreException OfConnecting(Exception error) =>
        new(error.GetBaseException().Message, MayPass(error), error);

    private static bool MayPass(Exception error) =>
        error switch
        {
            PostgresException { SqlState: PostgresErrorCodes.ProtocolViolation } pooler => PassingPoolerErrors.Any(
                text => pooler.MessageText.Contains(text, StringComparison.Ordinal)
            ),
            DbException { IsTransient: true } or SocketException or TimeoutException => true,
            _ => false,
        };
}
