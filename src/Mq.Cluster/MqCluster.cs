using Akka.Configuration;
using Mq.Cluster.Discovery;
using Mq.Cluster.Postgres;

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
    /// Keeps the queues in that database, and shares them with every replica of the application that makes this call.
    /// The replicas find each other through the database, unless the actor system has a cluster of its own. The start
    /// waits for a database that is down.
    /// </summary>
    /// <param name="options">The queues' options.</param>
    /// <param name="connectionString">An Npgsql connection string, the same on every replica.</param>
    /// <param name="configure">Says where this replica listens to the others, if the defaults do not suit.</param>
    /// <exception cref="MqException">That is not an Npgsql connection string, or not an address.</exception>
    public static MqOptions UsePostgresCluster(
        this MqOptions options,
        string connectionString,
        Action<NodeOptions>? configure = null
    )
    {
        var node = new NodeOptions();
        configure?.Invoke(node);
        node.Validate();
        options.Store = Postgres(connectionString);
        options.WaitsForStore = true;
        var hostname = node.Hostname ?? OwnAddress.Towards(PostgresStore.Parse(connectionString));
        options.NodeSettings = NodeSettings.WithDiscovery(hostname, node);
        return options.UseCluster();
    }

    /// <summary>
    /// The configuration for the actor system of a node that joins through seeds. It leaves Akka's timings as they are.
    /// </summary>
    /// <param name="system">The actor system's name, the same on every node.</param>
    /// <param name="seeds">
    /// The <c>host:port</c> of nodes to join, the same list on every node. The first forms the cluster.
    /// </param>
    /// <param name="hostname">Where other nodes reach this one.</param>
    /// <param name="port">The port on which this node listens to the others.</param>
    /// <param name="certificate">
    /// A .pfx or .p12 file. With one, nodes speak TLS, and each must show a certificate that has its host
    /// name and that the other's machine trusts.
    /// </param>
    /// <param name="password">That file's password.</param>
    public static Config Settings(
        string system,
        IEnumerable<string> seeds,
        string hostname = "127.0.0.1",
        int port = 4053,
        string? certificate = null,
        string? password = null
    ) => NodeSettings.WithSeeds(system, seeds, hostname, new NodeOptions { Port = port }, certificate, password);

    /// <summary>Runs each partition on one node of the actor system's cluster.</summary>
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
