using Npgsql;

namespace Mq.Cluster.Postgres;

/// <summary>
/// What each of a store's sessions sets once it is connected. Such a setting outranks those of the server, the role,
/// the database and the connection string, also after a reload, and it passes through PgBouncer.
/// </summary>
/// <param name="Schema">Where the store's tables are. No later change of a search path moves a session away.</param>
/// <param name="Shared">Whether other nodes write to the store too.</param>
internal sealed record SessionSettings(string Schema, bool Shared)
{
    // A node that freezes inside a transaction holds rows that its partitions' next owner must write.
    private const string FrozenNodeTimeout = "3s";

    // The keepalives make the server end the session of a machine that has died, and so free its lock, in 10 s.
    // The warning is the only sign that a commit has not waited for the standby.
    // A server leaves out the settings that its version lacks.
    private const string Sql = """
        SELECT count(set_config(name, value, false))
        FROM (VALUES
            ('search_path', quote_ident($1)),
            ('synchronous_commit',
                CASE current_setting('synchronous_commit') WHEN 'remote_apply' THEN 'remote_apply' ELSE 'on' END),
            ('client_min_messages', 'warning'),
            ('default_transaction_isolation', 'read committed'),
            ('idle_in_transaction_session_timeout', $2),
            ('idle_session_timeout', '0'),
            ('tcp_keepalives_idle', '4'),
            ('tcp_keepalives_interval', '2'),
            ('tcp_keepalives_count', '3'),
            ('tcp_user_timeout', '10000')
        ) AS wanted (name, value)
        WHERE current_setting(name, true) IS NOT NULL
        """;

    /// <summary>The settings for the store in this connection's current schema.</summary>
    public static SessionSettings For(NpgsqlConnection connection, bool shared)
    {
        if (connection.QueryValue("SELECT current_schema()") is not string schema)
            throw new InvalidDataException("its search_path names no schema that exists and that this role may use");
        return new SessionSettings(schema, shared);
    }

    public void ApplyTo(NpgsqlConnection connection)
    {
        using var command = new NpgsqlCommand(Sql, connection);
        command.Parameters.Add(new NpgsqlParameter { Value = Schema });
        command.Parameters.Add(new NpgsqlParameter { Value = Shared ? FrozenNodeTimeout : "0" });
        command.ExecuteNonQuery();
    }
}
