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
    private readonly HashSet<Member> _busy = [];
    private readonly TaskCompletionSource _drained = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private volatile State _state;

    private enum State
    {
        NotYetOpen,
        Open,
        Closed,
    }

    public bool IsOpen => _state == State.Open;

    public bool IsClosed => _state == State.Closed;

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
                _busy.Add(member);
        }
        return member;
    }

    public void Open() => MoveTo(State.Open);

    public void Close() => MoveTo(State.Closed);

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

    private void OnIdle(Member member, bool leaves)
    {
        lock (_lock)
        {
            if (leaves)
                _members.Remove(member);
            var wasLastBusy = _busy.Remove(member) && _busy.Count == 0;
            if (wasLastBusy && IsClosed)
                NotifyMembers();
        }
    }

    private void NotifyMembers()
    {
        if (IsClosed && _busy.Count == 0)
            _drained.TrySetResult();
        foreach (var member in _members)
            member.OnChanged();
    }

    /// <summary>One partition.</summary>
    public sealed class Member(HandlerGate gate, Action onChanged) : IDisposable
    {
        public Action OnChanged => onChanged;

        /// <summary>Since the gate closed, its last handler has returned.</summary>
        public void OnIdle() => gate.OnIdle(this, leaves: false);

        public void Dispose() => gate.OnIdle(this, leaves: true);
    }
}
