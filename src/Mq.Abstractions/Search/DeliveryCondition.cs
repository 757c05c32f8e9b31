namespace Mq;

/// <summary>
/// The deliveries that a <see cref="MessageQuery"/> can look for. Each has its count in a queue's status.
/// </summary>
public enum DeliveryCondition
{
    /// <summary>It has not ended.</summary>
    Pending,

    /// <summary>It is part of its consumer's <see cref="Mq.Backlog"/>.</summary>
    Backlog,

    /// <summary>It is <see cref="DeliveryState.Waiting"/>.</summary>
    Waiting,

    /// <summary>It waits for a delay or a postponement to end.</summary>
    Delayed,

    /// <summary>It waits for nothing but its signal.</summary>
    AwaitingSignal,

    /// <summary>It is <see cref="DeliveryState.Ready"/>.</summary>
    Ready,

    /// <summary>It is <see cref="DeliveryState.Running"/>.</summary>
    Running,

    /// <summary>It is <see cref="DeliveryState.Retrying"/>.</summary>
    Retrying,

    /// <summary>
    /// It has had a failed attempt that was to be followed by another, whatever has become of it since.
    /// </summary>
    Retried,

    /// <summary>It is <see cref="DeliveryState.Succeeded"/>.</summary>
    Succeeded,

    /// <summary>It is <see cref="DeliveryState.Skipped"/>.</summary>
    Skipped,

    /// <summary>It is <see cref="DeliveryState.Failed"/>.</summary>
    Failed,

    /// <summary>It is <see cref="DeliveryState.Blocked"/>.</summary>
    Blocked,
}
