namespace Mq;

/// <summary>
/// The threads on which handlers run, so that one that blocks takes nothing from the actors or the application.
/// While work is queued, one thread is always waking up for it. So there are as many threads as handlers block, and
/// no more than there are slots. Idle threads end.
/// </summary>
/// <remarks>As a handler's synchronization context, it also runs what follows each of the handler's awaits.</remarks>
internal sealed class HandlerThreads : SynchronizationContext
{
    private static readonly HandlerThreads Shared = new();
    private static readonly TimeSpan IdleTimeout = TimeSpan.FromSeconds(20);

    private readonly Lock _lock = new();
    private readonly Queue<Work> _work = [];

    // Each idle thread waits on a semaphore of its own. The last to become idle is woken first, so the others can end.
    private readonly List<SemaphoreSlim> _idleThreads = [];
    private bool _threadIsWaking;

    /// <summary>Runs with none of the caller's ambient state, such as its trace. What it throws is dropped.</summary>
    public static void Start(Action work) => Shared.Post(RunQuietly, work);

    public override void Post(SendOrPostCallback callback, object? state)
    {
        lock (_lock)
        {
            _work.Enqueue(new Work(callback, state));
            WakeThread();
        }
    }

    public override SynchronizationContext CreateCopy() => this;

    private static void RunQuietly(object? work)
    {
        try
        {
            ((Action)work!)();
        }
        catch (Exception)
        {
            // A callback on a handler's token has thrown, and must not end the process.
        }
    }

    private void WakeThread()
    {
        if (_threadIsWaking || _work.Count == 0)
            return;
        _threadIsWaking = true;
        if (_idleThreads.Count == 0)
        {
            new Thread(RunThread) { IsBackground = true, Name = "Mq handler" }.UnsafeStart();
            return;
        }
        var wake = _idleThreads[^1];
        _idleThreads.RemoveAt(_idleThreads.Count - 1);
        wake.Release();
    }

    private void RunThread()
    {
        var noAmbientState = ExecutionContext.Capture()!;
        using var wake = new SemaphoreSlim(0);
        var wasWoken = true;
        while (wasWoken)
        {
            var next = TakeOrBecomeIdle(wake, justWoke: true);
            while (next is { } work)
            {
                SetSynchronizationContext(this);
                work.Callback(work.State);
                ExecutionContext.Restore(noAmbientState);
                next = TakeOrBecomeIdle(wake, justWoke: false);
            }
            wasWoken = WaitForWork(wake);
        }
    }

    private Work? TakeOrBecomeIdle(SemaphoreSlim wake, bool justWoke)
    {
        lock (_lock)
        {
            if (justWoke)
                _threadIsWaking = false;
            if (!_work.TryDequeue(out var work))
            {
                _idleThreads.Add(wake);
                return null;
            }
            WakeThread();
            return work;
        }
    }

    /// <summary>Returns false if the thread is to end.</summary>
    private bool WaitForWork(SemaphoreSlim wake)
    {
        if (wake.Wait(IdleTimeout))
            return true;
        lock (_lock)
        {
            var wasStillIdle = _idleThreads.Remove(wake);
            if (wasStillIdle)
                return false;
        }
        // It was woken just as its time ran out.
        wake.Wait();
        return true;
    }

    private readonly record struct Work(SendOrPostCallback Callback, object? State);
}
