using Mq.Rules;

namespace Mq.Runtime;

/// <summary>
/// Bounds the publishes that gather on their way to one partition, or while its store is slow. The bound is past all
/// that could be admitted or wait, so it refuses nothing that had a chance.
/// </summary>
internal sealed class UnansweredPublishes(QueueSpec partition)
{
    private const long CapacityIfUnbounded = 1_000_000;
    private const long Headroom = 1024;

    private readonly long _maxPublishes = (partition.Capacity ?? CapacityIfUnbounded) + partition.MaxWaiting + Headroom;

    // What is admitted and what waits can each have max-bytes.
    private readonly long _maxBytes = (2 * partition.MaxBytes) + Limits.BatchBytes;
    private long _publishes;
    private long _bytes;

    /// <summary>
    /// Counts the publish until <see cref="Leave"/>. If it is past the bound, returns its refusal instead.
    /// </summary>
    public MqException? Enter(Publish publish)
    {
        var publishes = Interlocked.Increment(ref _publishes);
        var bytes = Interlocked.Add(ref _bytes, publish.Bytes);
        if (publishes <= _maxPublishes && bytes <= _maxBytes)
            return null;
        Leave(publish);
        var others = $"{publishes - 1} publishes of {bytes - publish.Bytes} bytes";
        return new MqException(
            MqError.Full,
            $"Queue '{partition.Name}' is full: {others} are unanswered; nothing was stored."
        );
    }

    public void Leave(Publish publish)
    {
        Interlocked.Decrement(ref _publishes);
        Interlocked.Add(ref _bytes, -publish.Bytes);
    }
}
