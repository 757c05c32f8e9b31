namespace Mq.Client.Wire;

/// <summary>Each queue's recent rates, by name. A queue is missing until its totals have been sampled twice.</summary>
internal sealed record RatesAnswer(IReadOnlyDictionary<string, QueueRates> Queues);
