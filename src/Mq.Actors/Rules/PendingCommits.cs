namespace Mq.Rules;

/// <summary>What the rules have decided and the coordinator has not yet taken, cut into commits.</summary>
/// <param name="commitBytes">A commit with about this many bytes of records is full.</param>
internal sealed class PendingCommits(int commitBytes)
{
    private readonly Queue<PendingCommit> _cut = [];

    /// <summary>The commit that records and effects are added to now.</summary>
    public PendingCommit Current { get; private set; } = new();

    /// <summary>Earlier commits still wait for the disk.</summary>
    public bool IsBacklogged => _cut.Count > 0;

    public bool IsFull => Current.Bytes >= commitBytes;

    /// <summary>Marks a point at which a crash may part what came before from what follows.</summary>
    public void CutIfFull()
    {
        if (IsFull)
            Cut();
    }

    /// <summary>Ends the current commit, and begins the next.</summary>
    public void Cut()
    {
        if (Current.IsEmpty)
            return;
        _cut.Enqueue(Current);
        Current = new PendingCommit(Current);
    }

    /// <summary>The oldest commit, or null if there is nothing to do.</summary>
    public PendingCommit? Take()
    {
        if (_cut.Count == 0)
            Cut();
        return _cut.TryDequeue(out var commit) ? commit : null;
    }
}
