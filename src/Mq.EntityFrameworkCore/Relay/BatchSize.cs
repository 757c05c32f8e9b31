namespace Mq.EntityFrameworkCore.Relay;

/// <summary>
/// How much a lane sends at once. A batch needs all its room at one time and keeps other producers waiting behind it,
/// so it shrinks when it is refused, down to one message, and grows again when it is accepted.
/// </summary>
internal sealed class BatchSize
{
    private const int MaxMessages = 1000;
    private const long BytesForEachQueue = 4 << 20;
    private const long MinBytesForEachLane = 256 << 10;

    private static readonly TimeSpan BatchWait = TimeSpan.FromMilliseconds(100);
    private static readonly TimeSpan SingleMessageWait = TimeSpan.FromSeconds(2);
    private static readonly TimeSpan FullQueueWait = TimeSpan.FromMinutes(10);

    // Other producers can fill a message's group while it waits for the queue, and then it must be passed over.
    private static readonly TimeSpan FullQueueWaitInGroup = TimeSpan.FromSeconds(20);

    private readonly int _maxMessages;

    public BatchSize(PublishLimits limits)
    {
        // A batch of the whole capacity would wait until the consumers had nothing left to do.
        _maxMessages = Math.Clamp(limits.BatchMessages / 2, 1, MaxMessages);
        Messages = _maxMessages;
        GroupMessages = limits.GroupMessages is { } ofGroup ? Math.Max(1, ofGroup / 2) : null;
        Bytes = Math.Min(limits.BatchBytes, Math.Max(BytesForEachQueue / limits.Partitions, MinBytesForEachLane));
    }

    public int Messages { get; private set; }

    public long Bytes { get; }

    /// <summary>The most messages of one group, or null if groups have no limit.</summary>
    public int? GroupMessages { get; }

    /// <summary>
    /// A message's first wait is short, so that a full queue is reported. The next is long, because each try starts at
    /// the end of the queue's line of producers. Any wait for a group is short, since other groups' rows wait
    /// meanwhile.
    /// </summary>
    public static TimeSpan WaitForRoom(List<Message> messages, bool isQueueFull)
    {
        if (messages.Count > 1)
            return BatchWait;
        if (messages is [{ Group: not null }])
            return isQueueFull ? FullQueueWaitInGroup : BatchWait;
        return isQueueFull ? FullQueueWait : SingleMessageWait;
    }

    public void OnAccepted() => Messages = Math.Min(Messages * 2, _maxMessages);

    public void OnRefused(int messages) => Messages = Math.Max(1, messages / 4);
}
