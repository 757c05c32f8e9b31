namespace Mq.Host.Configuration;

/// <summary>The settings under <c>akka</c> that the host keeps to itself, because a guarantee rests on them.</summary>
internal static class ReservedAkkaKeys
{
    // Each path stands for all that is below it.
    private static readonly (string[] Paths, string Reason)[] Reserved =
    [
        (["persistence"], "Mq sets up its own journal. Choose the store with mq.store and mq.data-dir."),
        (["cluster", "remote", "actor.provider"], "Mq sets up and protects its own cluster. Use mq.cluster."),
        (["coordinated-shutdown"], "the host decides the order of a stop. Use mq.shutdown-timeout."),
        (
            ["actor.default-mailbox", "actor.mailbox", "actor.deployment"],
            "Mq's bounds and order rest on its actors' mailboxes. Use a queue's capacity."
        ),
        (
            [
                "actor.serializers",
                "actor.serialization-bindings",
                "actor.serialization-identifiers",
                "actor.serialization-settings",
                "actor.serialize-messages",
                "actor.serialize-creators",
            ],
            "what Mq stores and sends to other nodes rests on its own serializers."
        ),
        (["actor.guardian-supervisor-strategy", "actor.ask-timeout"], "Mq's recovery from failures rests on it."),
        (["extensions"], "the host starts no extensions. Embed Mq in an application that does."),
    ];

    /// <summary>Why the setting is refused, or null if it is not.</summary>
    /// <param name="path">Its keys below <c>akka</c>, with dots between them.</param>
    /// <param name="isNode">Whether the host is a node of a cluster.</param>
    public static string? ReasonFor(string path, bool isNode)
    {
        if (isNode && path == "log-config-on-start")
            return "it would print the password of the cluster's certificate.";
        return Reserved.FirstOrDefault(reserved => reserved.Paths.Any(Covers)).Reason;

        bool Covers(string start) => $"{path}.".StartsWith($"{start}.", StringComparison.Ordinal);
    }
}
