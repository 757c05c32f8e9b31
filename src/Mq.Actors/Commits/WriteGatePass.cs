using Mq.Storage;

namespace Mq.Commits;

/// <summary>
/// One writer's way through the <see cref="WriteGate"/>. However the writer ends, the gate is not left entered.
/// </summary>
internal sealed class WriteGatePass : IDisposable
{
    private const int Outside = 0;
    private const int Inside = 1;
    private const int Disposed = 2;

    private readonly WriteGate _gate;
    private readonly Action _enterLater;
    private int _state;

    /// <param name="gate">The store's gate.</param>
    /// <param name="onEntered">
    /// Called on another thread, when a <see cref="TryEnter"/> that had to wait is let in.
    /// </param>
    public WriteGatePass(WriteGate gate, Action onEntered)
    {
        _gate = gate;
        _enterLater = () =>
        {
            var before = Interlocked.CompareExchange(ref _state, Inside, Outside);
            if (before == Disposed)
                gate.Exit();
            else
                onEntered();
        };
    }

    public bool TryEnter()
    {
        var entered = _gate.TryEnter(_enterLater);
        if (entered)
            Volatile.Write(ref _state, Inside);
        return entered;
    }

    public void Exit()
    {
        Volatile.Write(ref _state, Outside);
        _gate.Exit();
    }

    public void Dispose()
    {
        var before = Interlocked.Exchange(ref _state, Disposed);
        if (before == Inside)
            _gate.Exit();
    }
}
