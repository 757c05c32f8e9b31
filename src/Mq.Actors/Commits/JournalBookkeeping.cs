using Mq.Recovery;
using Mq.Retention;
using Mq.Rules;
using Mq.Storage;

namespace Mq.Commits;

/// <summary>What a journal actor does before and after each append, whatever the store.</summary>
internal sealed class JournalBookkeeping(JournalOwnership ownership, CommitHeader recovered, RetentionWorker retention)
{
    private readonly Journal _journal = ownership.Journal;
    private readonly CommitEncoder _encoder = new();
    private CommitHeader _last = recovered;
    private long _snapshotStart;

    public long LastSequence => _last.Sequence;

    public Commit Encode(PendingCommit commit)
    {
        _last = _last.Next(commit.Time, commit.Skew);
        ownership.OnSubmitting(_last);
        return _encoder.Encode(_last, commit.Records, commit.Bytes);
    }

    /// <summary>Lets readers of the audit log see the commit.</summary>
    public void OnWritten(PendingCommit commit)
    {
        _journal.Store.Confirm(_journal.Id, LastSequence, commit.Bytes);
        _journal.Index.Add(LastSequence, commit.Records);
        _journal.AdvanceTo(LastSequence, mayHaveErrors: commit.HasErrors);
        if (commit.Records[0] is Opened)
            retention.OnOpened();
        if (commit.Records[0] is SnapshotBegan)
            _snapshotStart = LastSequence;
        if (commit.Records[^1] is SnapshotEnded)
            retention.OnSnapshotWritten(_snapshotStart);
    }
}
