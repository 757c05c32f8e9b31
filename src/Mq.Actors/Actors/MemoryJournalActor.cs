using Akka.Actor;
using Mq.Commits;
using Mq.Storage;

namespace Mq.Actors;

/// <summary>Stands for <see cref="JournalActor"/> when there is no database.</summary>
internal sealed class MemoryJournalActor(Run run, CommitHeader last, MemoryStore store) : UntypedActor
{
    private readonly JournalWriter _writer = new(run, last, Context.Parent);

    protected override void OnReceive(object message)
    {
        var write = (JournalActor.Write)message;
        store.Append(run.Partition.Journal.Id, _writer.Encode(write));
        _writer.Written(write.Batch);
    }

    protected override void PostStop() => _writer.Dispose();
}
