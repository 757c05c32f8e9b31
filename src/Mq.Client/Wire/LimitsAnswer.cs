namespace Mq.Client.Wire;

/// <summary>A <see cref="PublishLimits"/>, with its duration as text.</summary>
internal sealed record LimitsAnswer(
    int Partitions,
    int BatchMessages,
    long BatchBytes,
    int MaxMessageSize,
    string DedupeWindow,
    int? GroupMessages = null
)
{
    public static LimitsAnswer Of(PublishLimits limits) =>
        new(
            limits.Partitions,
            limits.BatchMessages,
            limits.BatchBytes,
            limits.MaxMessageSize,
            Parameters.Format(limits.DedupeWindow),
            limits.GroupMessages
        );

    public PublishLimits ToLimits()
    {
        var window = Parameters.Duration("dedupeWindow", DedupeWindow);
        if (window is null || Partitions is < 1 or > Limits.Partitions)
            throw new MqException(MqError.Invalid, "The server's answer is not the limits of a queue. Check the URL.");
        return new PublishLimits(Partitions, BatchMessages, BatchBytes, MaxMessageSize, window.Value)
        {
            GroupMessages = GroupMessages,
        };
    }
}

/// <param name="Value">It is left out if nothing was committed under that name.</param>
internal sealed record CheckpointAnswer(string? Value);
