namespace Mq.Runtime;

/// <summary>
/// Says whether the handlers of one store's queues may start. It opens when the application starts and closes when that
/// stops, while the queues take messages before and after. It also knows when the last handler has returned, since
/// until then any of them may publish to any queue.
/// </summary>
internal sealed class HandlerGate
{
    private readonly Lock _lock = new();
    private readonly HashSet<Member> _members = [];
    private readonly HashSet<Member> _undrained = [];
    private readonly TaskCompletionSource _drained = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private volatile State _state;

    private enum State
    {
        NotYetOpen,
        Open,
        Closed,

        /// <summary>It is closed, and the handlers that still run are to be interrupted.</summary>
        Overdue,
    }

    public bool IsOpen => _state == State.Open;

    public bool IsClosed => _state >= State.Closed;

    /// <inheritdoc cref="State.Overdue"/>
    public bool IsOverdue => _state == State.Overdue;

    /// <summary>Completes once the gate is closed and no handler runs.</summary>
    public Task Drained => _drained.Task;

    /// <summary>Adds a partition, which is told when the gate opens, closes and has drained.</summary>
    public Member Join(Action onChanged)
    {
        var member = new Member(this, onChanged);
        lock (_lock)
        {
            _members.Add(member);
            if (!IsClosed)
                _undrained.Add(member);
        }
        return member;
    }

    public void Open() => MoveTo(State.Open);

    public void Close() => MoveTo(State.Closed);

    public void InterruptHandlers() => MoveTo(State.Overdue);

    private void MoveTo(State state)
    {
        lock (_lock)
        {
            if (state <= _state)
                return;
            _state = state;
            NotifyMembers();
        }
    }

    private void OnDrained(Member member, bool leaves)
    {
        lock (_lock)
        {
            if (leaves)
                _members.Remove(member);
            var wasLast = _undrained.Remove(member) && _undrained.Count == 0;
            if (wasLast && IsClosed)
                NotifyMembers();
        }
    }

    private void NotifyMembers()
    {
        if (IsClosed && _undrained.Count == 0)
            _drained.TrySetResult();
        foreach (var member in _members)
            member.OnChanged();
    }

    /// <summary>One partition.</summary>
    public sealed class Member(HandlerGate gate, Action onChanged) : IDisposable
    {
        public Action OnChanged => onChanged;

        /// <summary>It starts no more handlers, and its last has returned.</summary>
        public void OnDrained() => gate.OnDrained(this, leaves: false);

        public void Dispose() => gate.OnDrained(this, leaves: true);
    }
}
