using Mq.Rules;

namespace Mq.Commits;

/// <summary>
/// Says when to commit. One commit is in flight at a time, and the next takes all that gathered meanwhile.
/// </summary>
/// <param name="write">Hands a commit to the journal actor.</param>
/// <param name="sendRequest">
/// Puts a request to commit behind all that is in the coordinator's mailbox. Any thread may call it.
/// </param>
internal sealed class GroupCommit(Action<PendingCommit> write, Action sendRequest)
{
    // Callers who have just been answered mostly ask again at once. A commit that is cut before they have makes them
    // wait for two flushes. So a commit lingers: not for a time, but for as long as they keep arriving.
    private const int MaxLingersWithoutArrival = 8;

    private bool _commitIsRequested;
    private int _expectedCallers;
    private int _lingersWithoutArrival;

    /// <summary>The commit that is being written, if any.</summary>
    public PendingCommit? InFlight { get; private set; }

    public bool IsIdle => InFlight is null && !_commitIsRequested;

    public void RequestCommit()
    {
        if (!IsIdle)
            return;
        _commitIsRequested = true;
        sendRequest();
    }

    /// <summary>
    /// Returns false if the commit lingers. The request is then sent again, once the thread pool has had a turn.
    /// </summary>
    public bool TryBeginCommit()
    {
        if (_expectedCallers > 0 && _lingersWithoutArrival < MaxLingersWithoutArrival)
        {
            _lingersWithoutArrival++;
            ThreadPool.UnsafeQueueUserWorkItem(static send => send(), sendRequest, preferLocal: false);
            return false;
        }
        _commitIsRequested = false;
        return true;
    }

    public void Write(PendingCommit commit)
    {
        InFlight = commit;
        write(commit);
    }

    public void OnWritten(PendingCommit commit)
    {
        InFlight = null;
        _expectedCallers = commit.Answers.Count;
        _lingersWithoutArrival = 0;
    }

    public void OnCommandArrived()
    {
        _expectedCallers = Math.Max(0, _expectedCallers - 1);
        _lingersWithoutArrival = 0;
    }
}
