namespace Mq.Rules;

/// <summary>
/// The last batch of each producer that numbers its batches, for <see cref="BatchSequence.RememberedFor"/>.
/// </summary>
internal sealed class ProducerSequences
{
    /// <summary>The most producers, and duplicates in their batches, that are remembered together.</summary>
    public const int MaxEntries = 1_000_000;

    private static readonly long Window = Micros.Of(BatchSequence.RememberedFor);

    private readonly Dictionary<string, BatchAccepted> _lastBatches = [];

    // Each producer is here once, with the time of one of its batches, which may not be its last.
    private readonly PriorityQueue<string, long> _byTime = new();

    public int Entries { get; private set; }

    public BatchAccepted? LastOf(string producer) => _lastBatches.GetValueOrDefault(producer);

    public string[] Producers() => [.. _lastBatches.Keys];

    public void Remember(BatchAccepted batch)
    {
        var producer = batch.Sequence.Producer;
        if (LastOf(producer) is { } earlier)
            Entries -= EntriesOf(earlier);
        else
            _byTime.Enqueue(producer, batch.Time);
        _lastBatches[producer] = batch;
        Entries += EntriesOf(batch);
    }

    public void Expire(long now)
    {
        while (_byTime.TryPeek(out var producer, out var time) && time + Window <= now)
        {
            _byTime.Dequeue();
            var last = _lastBatches[producer];
            if (last.Time + Window > now)
            {
                _byTime.Enqueue(producer, last.Time);
                continue;
            }
            _lastBatches.Remove(producer);
            Entries -= EntriesOf(last);
        }
    }

    private static int EntriesOf(BatchAccepted batch) => 1 + batch.Duplicates.Length;
}
