using Akka.Configuration;
using Mq.Cluster.Postgres;
using Mq.Cluster.Sharding;

namespace Mq.Cluster;

/// <summary>Keeps queues in PostgreSQL, and spreads their partitions over an Akka cluster.</summary>
public static class MqCluster
{
    /// <summary>
    /// A store in an existing database, whose tables are created if they are missing. It works without a cluster too.
    /// </summary>
    /// <exception cref="MqException">That is not an Npgsql connection string.</exception>
    public static MqStore Postgres(string connectionString)
    {
        PostgresStore.Parse(connectionString);
        return new MqStore(
            options => PostgresStore.Open(connectionString, shared: options.Placement is not null),
            () => PostgresStore.OpenToRead(connectionString)
        );
    }

    /// <summary>
    /// The configuration to create a node's actor system with. An application that has a cluster already takes it as a
    /// fallback.
    /// </summary>
    /// <param name="system">The actor system's name, the same on every node.</param>
    /// <param name="seeds">
    /// The <c>host:port</c> of nodes to join, the same list on every node. The first forms the cluster.
    /// </param>
    /// <param name="hostname">Where other nodes reach this one.</param>
    /// <param name="port">The port on which this node listens to the others.</param>
    /// <param name="certificate">
    /// A .pfx or .p12 file. With one, nodes speak TLS, and each must show a certificate that the other's machine
    /// trusts.
    /// </param>
    /// <param name="password">That file's password.</param>
    public static Config Settings(
        string system,
        IEnumerable<string> seeds,
        string hostname = "127.0.0.1",
        int port = 4053,
        string? certificate = null,
        string? password = null
    ) => NodeSettings.Create(system, seeds, hostname, port, certificate, password);

    /// <summary>
    /// Runs each partition on one node of the actor system's cluster. Every node declares the same queues and
    /// consumers.
    /// </summary>
    public static MqOptions UseCluster(this MqOptions options)
    {
        options.Placement = (runtime, queues) => new ClusterNode(runtime, queues);
        return options;
    }

    /// <summary>The nodes and where the partitions run, or null if these queues are not in a cluster.</summary>
    public static ClusterStatus? GetClusterStatus(this MessageQueues queues) => queues.Placement?.Status();

    /// <summary>
    /// Copies every queue of a stopped SQLite store into PostgreSQL, whole or not at all, and returns their names. The
    /// folder keeps its data.
    /// </summary>
    /// <exception cref="MqException">
    /// Either store is in use or damaged, or the database has one of the queues already.
    /// </exception>
    public static Task<IReadOnlyList<string>> MigrateAsync(string sqliteFolder, string connectionString) =>
        Task.Run(() => Migration.Run(sqliteFolder, connectionString));
}
