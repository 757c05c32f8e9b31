using Mq.Formatting;

namespace Mq.Runtime;

/// <summary>
/// Whether a partition serves, and why not. Its actors report what happens, and callers read it from any thread.
/// </summary>
internal sealed class PartitionLifecycle(string queueName)
{
    private readonly TaskCompletionSource _started = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private readonly TaskCompletionSource _stopped = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private volatile string? _problem = $"Queue '{queueName}' is starting.";
    private volatile bool _isStopping;
    private volatile bool _holdsHandlers;
    private volatile bool _handlersAreIdle;
    private volatile bool _queueActorHasStopped;

    /// <summary>Completes when the partition first serves, and fails if it never will.</summary>
    public Task Started => _started.Task;

    /// <summary>Completes when all its actors have stopped.</summary>
    public Task Stopped => _stopped.Task;

    /// <summary>It is stopping, or has stopped.</summary>
    public bool IsStopping => _isStopping;

    /// <summary>The stop does not wait for handlers, since they have had their time.</summary>
    public bool StopsAtOnce { get; set; }

    /// <summary>It is about to move, so it starts no handler, but goes on taking requests.</summary>
    public bool HoldsHandlers
    {
        get => _holdsHandlers;
        set => _holdsHandlers = value;
    }

    /// <summary>The coordinator holds its handlers, and none runs any more.</summary>
    public bool HandlersAreIdle
    {
        get => _handlersAreIdle;
        set => _handlersAreIdle = value;
    }

    /// <summary>A command that is sent now may find no mailbox.</summary>
    public bool QueueActorHasStopped => _queueActorHasStopped;

    /// <summary>Failures since it last served.</summary>
    public int Failures { get; private set; }

    /// <summary>Why it cannot take requests now, or null if it can.</summary>
    public string? Problem
    {
        get
        {
            if (!_isStopping)
                return _problem;
            return Stopped.IsCompleted ? $"Queue '{queueName}' has stopped." : $"Queue '{queueName}' is stopping.";
        }
    }

    /// <summary>The refusal of a command that has changed nothing.</summary>
    public MqException Unavailable()
    {
        var problem = Problem ?? $"Queue '{queueName}' is restarting.";
        return new MqException(MqError.Unavailable, $"{problem} Nothing was stored.");
    }

    /// <summary>The refusal of a command whose records may or may not be on disk.</summary>
    public MqException OutcomeUnknown()
    {
        var message = $"The outcome is unknown; repeat a publish with a de-duplication key. {Problem}";
        return new MqException(MqError.OutcomeUnknown, message.TrimEnd());
    }

    public void OnServing()
    {
        _problem = null;
        Failures = 0;
        _started.TrySetResult();
    }

    /// <summary>A partition that has never served gives up. One that has served keeps trying.</summary>
    public void OnFailure(Exception cause)
    {
        var refusal = cause as MqException ?? Unexpected(cause);
        _problem = refusal.Message;
        Failures++;
        var neverServed = _started.TrySetException(refusal);
        if (neverServed)
            _isStopping = true;
    }

    public void OnStopRequested() => _isStopping = true;

    public void OnQueueActorStopped() => _queueActorHasStopped = true;

    public void OnStopped()
    {
        _isStopping = true;
        _queueActorHasStopped = true;
        _started.TrySetException(Unavailable());
        _stopped.TrySetResult();
    }

    private MqException Unexpected(Exception cause) =>
        new(MqError.StoreRefused, $"Queue '{queueName}' failed: {Phrases.Ending(Errors.Describe(cause))}", cause);
}
