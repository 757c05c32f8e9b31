namespace Mq.Handlers;

/// <summary>
/// The threads on which handlers run, so that one that blocks takes nothing from the actors or the application.
/// While work is queued, one thread is always on its way to it; so there are as many as handlers block, and no more
/// than there are slots. Idle threads end.
/// </summary>
internal sealed class HandlerThreads : TaskScheduler
{
    private static readonly HandlerThreads Shared = new();
    private static readonly TimeSpan IdleLife = TimeSpan.FromSeconds(20);

    [ThreadStatic]
    private static bool _isOurs;

    private readonly Queue<Task> _work = [];
    private readonly List<SemaphoreSlim> _idle = [];
    private bool _oneIsComing;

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
            Summon();
        }
    }

    protected override bool TryExecuteTaskInline(Task task, bool taskWasPreviouslyQueued) =>
        _isOurs && !taskWasPreviouslyQueued && TryExecuteTask(task);

    protected override IEnumerable<Task> GetScheduledTasks() => _work;

    private void Summon()
    {
        if (_oneIsComing || _work.Count == 0)
            return;
        _oneIsComing = true;
        if (_idle is [.., var latest])
        {
            _idle.RemoveAt(_idle.Count - 1);
            latest.Release();
        }
        else
        {
            new Thread(Work) { IsBackground = true, Name = "Mq handler" }.UnsafeStart();
        }
    }

    private void Work()
    {
        _isOurs = true;
        using var wake = new SemaphoreSlim(0);
        do
        {
            for (var task = Next(wake, summoned: true); task is not null; task = Next(wake, summoned: false))
                TryExecuteTask(task);
        } while (wake.Wait(IdleLife) || (!Retire(wake) && wake.Wait(Timeout.Infinite)));
    }

    private Task? Next(SemaphoreSlim wake, bool summoned)
    {
        lock (_work)
        {
            _oneIsComing &= !summoned;
            if (_work.TryDequeue(out var task))
                Summon();
            else
                _idle.Add(wake);
            return task;
        }
    }

    /// <summary>False if the thread was summoned just as its time ran out.</summary>
    private bool Retire(SemaphoreSlim wake)
    {
        lock (_work)
            return _idle.Remove(wake);
    }
}
