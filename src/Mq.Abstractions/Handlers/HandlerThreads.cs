namespace Mq;

/// <summary>
/// The threads on which handlers run, so that one that blocks takes nothing from the actors or the application.
/// While work is queued, one thread is always waking up for it. So there are as many threads as handlers block, and
/// no more than there are slots. Idle threads end.
/// </summary>
internal sealed class HandlerThreads : TaskScheduler
{
    private static readonly HandlerThreads Shared = new();
    private static readonly TimeSpan IdleTimeout = TimeSpan.FromSeconds(20);

    [ThreadStatic]
    private static bool _isHandlerThread;

    private readonly Queue<Task> _work = [];

    // Each idle thread waits on a semaphore of its own. The last to become idle is woken first, so the others can end.
    private readonly List<SemaphoreSlim> _idleThreads = [];
    private bool _threadIsWaking;

    /// <summary>Runs with none of the caller's ambient state, such as its trace.</summary>
    public static void Start(Action work)
    {
        using var _ = ExecutionContext.SuppressFlow();
        Task.Factory.StartNew(work, CancellationToken.None, TaskCreationOptions.DenyChildAttach, Shared);
    }

    protected override void QueueTask(Task task)
    {
        lock (_work)
        {
            _work.Enqueue(task);
            WakeThread();
        }
    }

    protected override bool TryExecuteTaskInline(Task task, bool taskWasPreviouslyQueued)
    {
        if (!_isHandlerThread || taskWasPreviouslyQueued)
            return false;
        return TryExecuteTask(task);
    }

    protected override IEnumerable<Task> GetScheduledTasks() => _work;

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
        _isHandlerThread = true;
        using var wake = new SemaphoreSlim(0);
        var wasWoken = true;
        while (wasWoken)
        {
            var task = TakeOrBecomeIdle(wake, justWoke: true);
            while (task is not null)
            {
                TryExecuteTask(task);
                task = TakeOrBecomeIdle(wake, justWoke: false);
            }
            wasWoken = WaitForWork(wake);
        }
    }

    private Task? TakeOrBecomeIdle(SemaphoreSlim wake, bool justWoke)
    {
        lock (_work)
        {
            if (justWoke)
                _threadIsWaking = false;
            if (_work.TryDequeue(out var task))
                WakeThread();
            else
                _idleThreads.Add(wake);
            return task;
        }
    }

    /// <summary>Returns false if the thread is to end.</summary>
    private bool WaitForWork(SemaphoreSlim wake)
    {
        if (wake.Wait(IdleTimeout))
            return true;
        lock (_work)
        {
            var wasStillIdle = _idleThreads.Remove(wake);
            if (wasStillIdle)
                return false;
        }
        // It was woken just as its time ran out.
        wake.Wait();
        return true;
    }
}
