namespace Mq.Client.Wire;

/// <param name="Queues">By name. A queue is missing until it has been read twice.</param>
internal sealed record RatesAnswer(IReadOnlyDictionary<string, QueueRates> Queues)
{
    public const string Path = "v1/rates";
}
