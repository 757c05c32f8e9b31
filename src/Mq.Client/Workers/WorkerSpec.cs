namespace Mq.Client.Workers;

/// <summary>A consumer that this process works for, as it was declared and checked.</summary>
/// <param name="Queue">The queue's name.</param>
/// <param name="Name">The name of the host's pull consumer.</param>
/// <param name="Handler">The handler, inside its middleware.</param>
/// <param name="BodyTypes">The types that the handler takes. None means that it takes every message.</param>
/// <param name="Concurrency">How many handlers run at once.</param>
/// <param name="Timeout">How long an attempt may run.</param>
/// <param name="RetryRules">The first that applies to an exception counts.</param>
internal sealed record WorkerSpec(
    string Queue,
    string Name,
    Func<Delivery, Task> Handler,
    Type[] BodyTypes,
    int Concurrency,
    TimeSpan Timeout,
    IReadOnlyList<RetryRule> RetryRules
);
