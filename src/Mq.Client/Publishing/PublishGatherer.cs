using Mq.Client.Http;

namespace Mq.Client.Publishing;

/// <summary>
/// The way in for one queue's publishes. It bounds their memory, and hands them in order to the lanes, which send
/// whatever has gathered as one batch.
/// </summary>
internal sealed class PublishGatherer
{
    private readonly BatchRoute _route;
    private readonly long _maxBytes;

    // It guards the lists of all lanes, since a publish can move from one to another.
    private readonly Lock _lock = new();
    private readonly PublishLane _firstLane;
    private readonly TaskCompletionSource _drained = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private long _bytes;
    private volatile bool _isClosing;

    public PublishGatherer(BatchRoute route, long maxBytes)
    {
        _route = route;
        _maxBytes = maxBytes;
        _firstLane = new PublishLane(route, _lock, partition: 0, partitions: 1);
    }

    /// <summary>Publishes messages that have been checked, all or none. Calls are stored in their order.</summary>
    public Task<ArraySegment<Receipt>> PublishAsync(
        Message[] messages,
        Checkpoint? checkpoint,
        Deadline deadline,
        CancellationToken cancellation
    ) => Add(new PendingPublish(this, messages, checkpoint, deadline, cancellation));

    /// <summary>Lets a message that has a request of its own wait for the earlier publishes of its partition.</summary>
    public Task WaitForTurnAsync(Message message, Deadline deadline, CancellationToken cancellation) =>
        Add(
            new PendingPublish(this, messages: [], checkpoint: null, deadline, cancellation)
            {
                RoutingKey = message.RoutingKey,
                StandsFor = message,
            }
        );

    /// <summary>Refuses further publishes. The task completes when all earlier ones have their outcomes.</summary>
    public Task DrainAsync()
    {
        lock (_lock)
            _isClosing = true;
        Interlocked.MemoryBarrier();
        return Interlocked.Read(ref _bytes) == 0 ? Task.CompletedTask : _drained.Task;
    }

    public void OnInterrupted(PendingPublish publish)
    {
        lock (_lock)
        {
            var isUnsent = publish.Node.List is not null;
            if (isUnsent)
                publish.Lane!.OnInterrupted(publish);
        }
    }

    public void OnEnded(PendingPublish publish)
    {
        if (Interlocked.Add(ref _bytes, -publish.BytesHeld) == 0 && _isClosing)
            _drained.TrySetResult();
    }

    private Task<ArraySegment<Receipt>> Add(PendingPublish publish)
    {
        publish.Watch();
        lock (_lock)
        {
            // A publish that is alone is let in, however large it is.
            var bytes = Interlocked.Add(ref _bytes, publish.BytesHeld);
            var fits = bytes <= _maxBytes || bytes == publish.BytesHeld;
            if (_isClosing)
                publish.Fail(RequestErrors.Disposed());
            else if (!fits)
                publish.Fail(TooManyPending());
            else
                _firstLane.Add(publish);
        }
        return publish.Outcome;
    }

    private MqException TooManyPending() =>
        new(
            MqError.Full,
            $"The publishes that wait for queue '{_route.Queue}' have reached the client's MaxPendingBytes "
                + $"({_maxBytes}); nothing was stored. Await some before you publish more."
        );
}
