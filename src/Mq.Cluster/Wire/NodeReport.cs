namespace Mq.Cluster.Wire;

/// <summary>What a node tells all others about itself, whenever that changes.</summary>
/// <param name="Phase">Whether it wants partitions.</param>
/// <param name="Graphs">The fingerprint of each queue that it declares, by the queue's name.</param>
/// <param name="Partitions">Those that sharding has put on it, by their ids.</param>
internal sealed record NodeReport(
    NodePhase Phase,
    Dictionary<string, string> Graphs,
    Dictionary<string, PartitionReport> Partitions
)
{
    /// <summary>Compares two reports of one node, whose graphs never change.</summary>
    public bool SaysSameAs(NodeReport other) =>
        Phase == other.Phase
        && Partitions.Count == other.Partitions.Count
        && Partitions.All(partition => partition.Value == other.Partitions.GetValueOrDefault(partition.Key));
}

internal enum NodePhase
{
    Joining,

    /// <summary>Its handlers may not start yet, so it takes only the partitions that no other node can run.</summary>
    StandingBy,
    Hosting,

    /// <summary>It keeps only the partitions that no other node can run.</summary>
    Leaving,
    Stopped,
}

/// <param name="Run">Tells this run of the partition from all others on its node.</param>
/// <param name="Phase">What becomes of a request.</param>
/// <param name="LastCommit">How far its journal goes, so that readers need not keep asking the store.</param>
/// <param name="Problem">Why it has failed.</param>
/// <param name="Drain">How near it is to a move.</param>
internal sealed record PartitionReport(
    long Run,
    PartitionPhase Phase,
    long LastCommit,
    string? Problem = null,
    Drain Drain = Drain.None
);

internal enum Drain
{
    None,

    /// <summary>It belongs on another node, and waits for its running handlers.</summary>
    Begun,

    /// <summary>It can stop at once, so sharding may move it.</summary>
    Done,
}

/// <summary>If two nodes report one partition, the later phase counts.</summary>
internal enum PartitionPhase
{
    /// <summary>It is stopping, and will start on another node.</summary>
    Left,
    Starting,
    Failed,
    Serving,
}
