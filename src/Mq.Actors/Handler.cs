namespace Mq;

/// <summary>A consumer's code: for one delivery at a time, or for a batch.</summary>
internal sealed record Handler(Func<Delivery, Task>? One, Func<IReadOnlyList<Delivery>, Task>? Batch);
