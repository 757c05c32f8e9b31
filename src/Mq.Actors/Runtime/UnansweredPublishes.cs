using Mq.Rules;

namespace Mq.Runtime;

/// <summary>
/// Bounds the publishes that gather on their way to one partition, or while its store is slow. The bound is past all
/// that could be admitted or wait, so it refuses nothing that had a chance.
/// </summary>
internal sealed class UnansweredPublishes(QueueSpec share)
{
    private readonly long _mostPublishes = (long)(share.Capacity ?? 1_000_000) + share.MaxWaiting + 1024;
    private readonly long _mostBytes = (2 * share.MaxBytes) + Limits.BatchBytes;
    private long _publishes;
    private long _bytes;

    /// <summary>Counts it until <see cref="Leave"/>; or does not, and returns its refusal.</summary>
    public MqException? Enter(Publish publish)
    {
        var (publishes, bytes) = (Interlocked.Increment(ref _publishes), Interlocked.Add(ref _bytes, publish.Bytes));
        if (publishes <= _mostPublishes && bytes <= _mostBytes)
            return null;
        Leave(publish);
        return new MqException(
            MqError.Full,
            $"Queue '{share.Name}' is full: {publishes - 1} publishes of {bytes - publish.Bytes} bytes are unanswered; nothing was stored."
        );
    }

    public void Leave(Publish publish)
    {
        Interlocked.Decrement(ref _publishes);
        Interlocked.Add(ref _bytes, -publish.Bytes);
    }
}
