using System.Diagnostics;
using Mq.Client.Http;

namespace Mq.Client.Publishing;

/// <summary>One caller's message or batch, from the call until it has its outcome. It is never split.</summary>
internal sealed class PendingPublish
{
    // What the client holds for each message, beyond the message's own size.
    private const int OverheadBytes = 256;

    // A timer cannot run longer than this. A later deadline is noticed when the publish has its turn.
    private static readonly TimeSpan LongestTimer = TimeSpan.FromDays(49);

    private readonly TaskCompletionSource<ArraySegment<Receipt>> _outcome = new(
        TaskCreationOptions.RunContinuationsAsynchronously
    );
    private readonly long _start = Stopwatch.GetTimestamp();
    private readonly PublishGatherer _gatherer;
    private CancellationTokenRegistration _registration;
    private ITimer? _timer;
    private volatile bool _timerHasFired;

    public PendingPublish(
        PublishGatherer gatherer,
        Message[] messages,
        Checkpoint? checkpoint,
        Deadline deadline,
        CancellationToken cancellation
    )
    {
        _gatherer = gatherer;
        Messages = messages;
        Checkpoint = checkpoint;
        Deadline = deadline;
        Cancellation = cancellation;
        Node = new LinkedListNode<PendingPublish>(this);
        RoutingKey = checkpoint?.Name;
        foreach (var message in messages)
        {
            Bytes += message.Size;
            LargestBody = Math.Max(LargestBody, message.Body.Length);
            RoutingKey ??= message.RoutingKey;
        }
    }

    public Message[] Messages { get; }
    public Checkpoint? Checkpoint { get; }
    public Deadline Deadline { get; }
    public CancellationToken Cancellation { get; }

    /// <summary>What its messages count against the queue's max-bytes.</summary>
    public long Bytes { get; }

    public int LargestBody { get; }

    public long BytesHeld => Bytes + ((Messages.Length + 1L) * OverheadBytes);

    /// <summary>What chooses its partition. If this is null, any will do.</summary>
    public string? RoutingKey { get; init; }

    /// <summary>It sends nothing, and only waits until the publishes before it have their outcomes.</summary>
    public bool IsPlaceholder => Messages.Length == 0 && Checkpoint is null;

    /// <summary>For a placeholder, the message that it waits for.</summary>
    public Message? StandsFor { get; init; }

    /// <summary>The messages whose groups and keys say which publishes it must not pass.</summary>
    public Message[] OrderedAs => StandsFor is null ? Messages : [StandsFor];

    /// <summary>The refusal of a full group that holds a publish which this one must not pass.</summary>
    public MqException? HeldBy { get; set; }

    /// <summary>Its place in its lane's list. It is in no list while a request carries it.</summary>
    public LinkedListNode<PendingPublish> Node { get; }

    public PublishLane? Lane { get; set; }

    public Task<ArraySegment<Receipt>> Outcome => _outcome.Task;

    public TimeSpan Age => Stopwatch.GetElapsedTime(_start);

    public bool HasTimedOut => _timerHasFired || Deadline.HasPassed;

    /// <summary>Has the gatherer told when the caller cancels, or the timeout passes.</summary>
    public void Watch()
    {
        _registration = Cancellation.UnsafeRegister(static self => ((PendingPublish)self!).Interrupt(), this);
        if (Deadline.Remaining is { } remaining && remaining > TimeSpan.Zero && remaining < LongestTimer)
            _timer = TimeProvider.System.CreateTimer(
                static self => ((PendingPublish)self!).OnTimer(),
                this,
                remaining,
                Timeout.InfiniteTimeSpan
            );
    }

    public void Succeed(ArraySegment<Receipt> receipts)
    {
        if (Release())
            _outcome.SetResult(receipts);
    }

    public void Fail(MqException error)
    {
        // Each caller gets an exception of its own, since throwing writes a stack into it.
        if (Release())
            _outcome.SetException(new MqException(error.Error, error.Message, error.InnerException));
    }

    /// <summary>Only for a publish that is known not to be stored.</summary>
    public void Cancel()
    {
        if (Release())
            _outcome.SetCanceled(Cancellation);
    }

    /// <summary>
    /// Returns false if it has its outcome already. There is no race: a publish in a list is ended under the lock, and
    /// any other only by its lane.
    /// </summary>
    private bool Release()
    {
        if (Outcome.IsCompleted)
            return false;
        _registration.Unregister();
        _timer?.Dispose();
        _gatherer.OnEnded(this);
        return true;
    }

    private void OnTimer()
    {
        _timerHasFired = true;
        Interrupt();
    }

    private void Interrupt() => _gatherer.OnInterrupted(this);
}
