namespace Mq.Rules;

/// <summary>
/// A caller's request. The rules give it an answer, and the coordinator passes that on once it is safe to.
/// </summary>
internal abstract class Command
{
    private LinkedListNode<Command>? _node;

    /// <summary>How long it may wait in the rules.</summary>
    public long Timeout { get; init; } = Micros.Never;

    /// <summary>The name of the operator who sent it, if that is known.</summary>
    public string? By { get; set; }

    /// <summary>The timer for that timeout, once it waits.</summary>
    public ScheduledTimer? Timer { get; set; }

    /// <summary>The producers or workers among which it waits, if it does.</summary>
    public LinkedList<Command>? WaitList => _node?.List;

    public bool IsWaiting => _node is not null;

    public Exception? Refusal { get; set; }

    /// <summary>Records were made for it, so a failing store leaves its outcome unknown.</summary>
    public bool Recorded { get; set; }

    public void WaitAtEndOf(LinkedList<Command> waitList)
    {
        LeaveWaitList();
        _node = waitList.AddLast(this);
    }

    public void WaitAtFrontOf(LinkedList<Command> waitList)
    {
        LeaveWaitList();
        _node = waitList.AddFirst(this);
    }

    public void LeaveWaitList()
    {
        _node?.List?.Remove(_node);
        _node = null;
    }

    /// <summary>Hands the answer or the refusal to the caller. Only the first call counts.</summary>
    public abstract void Complete();

    public void Fail(Exception error)
    {
        Refusal = error;
        Complete();
    }
}

/// <summary>A command whose answer is a <typeparamref name="T"/>.</summary>
internal abstract class Command<T> : Command
{
    private readonly TaskCompletionSource<T> _completion = new(TaskCreationOptions.RunContinuationsAsynchronously);

    public T Answer { get; set; } = default!;

    public Task<T> Task => _completion.Task;

    public override void Complete()
    {
        if (Refusal is null)
            _completion.TrySetResult(Answer);
        else if (Refusal is OperationCanceledException cancelled)
            _completion.TrySetCanceled(cancelled.CancellationToken);
        else
            _completion.TrySetException(Refusal);
    }
}
