namespace Mq.Cluster.Postgres;

/// <summary>How nodes find each other. Nodes of different kinds never do, and so would be two clusters.</summary>
internal enum ClusterKind
{
    /// <summary>Through the database.</summary>
    Discovery = 1,

    /// <summary>Through seeds, or in whatever way the application's own cluster does.</summary>
    Seeds = 2,
}
