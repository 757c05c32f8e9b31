using Akka.Actor;
using Mq.Actors;
using Mq.Retention;
using Mq.Rules;
using Mq.Storage;

namespace Mq.Commits;

/// <summary>What a journal actor does before and after each append.</summary>
internal sealed class JournalWriter(Run run, CommitHeader last, IActorRef queue) : IDisposable
{
    private readonly Journal _journal = run.Partition.Journal;
    private readonly CommitEncoder _encoder = new();
    private readonly RetentionWorker _housekeeper = new(run, queue);
    private long _snapshotStart;

    public CommitHeader Last { get; private set; } = last;

    public Commit Encode(JournalActor.Write write)
    {
        run.Partition.LastCut = Last = Last.Next(write.Time, write.Skew);
        return _encoder.Encode(Last, write.Batch.Records, write.Batch.Bytes);
    }

    public void Written(Batch batch)
    {
        _journal.Store.Confirm(_journal.Id, Last.Sequence, batch.Bytes);
        _journal.Index.Add(Last.Sequence, batch.Records);
        _journal.Reach(Last.Sequence, mayHaveErrors: batch.HasErrors);
        queue.Tell(new JournalActor.Written(batch));
        if (batch.Records[0] is SnapshotBegan)
            _snapshotStart = Last.Sequence;
        if (batch.Records[^1] is SnapshotEnded)
            _housekeeper.SnapshotEnded(_snapshotStart);
    }

    public void Dispose() => _housekeeper.Dispose();
}
