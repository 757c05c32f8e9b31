namespace Mq;

/// <summary>A consumer's code. Either <see cref="Single"/> or <see cref="Batch"/> is set.</summary>
internal sealed record Handler
{
    /// <summary>Takes one delivery at a time.</summary>
    public Func<Delivery, HandlerServices, Task>? Single { get; init; }

    /// <summary>Takes whatever is ready, up to the consumer's batch size.</summary>
    public Func<IReadOnlyList<Delivery>, Task>? Batch { get; init; }

    /// <summary>It only asks an actor, and so never blocks.</summary>
    public bool IsActor { get; init; }

    /// <summary>The consumer's own middleware, which runs inside the queue's.</summary>
    public IReadOnlyList<Middleware> Middleware { get; init; } = [];

    public IReadOnlyList<RetryRule> RetryRules { get; init; } = [];
}
