using Akka.Actor;
using Mq.Commits;
using Mq.Storage;
using static Mq.Actors.JournalProtocol;

namespace Mq.Actors;

/// <summary>Takes the place of <see cref="JournalActor"/> when there is no database.</summary>
internal sealed class MemoryJournalActor(MemoryStore store, string journalId, JournalBookkeeping bookkeeping)
    : UntypedActor
{
    protected override void OnReceive(object message)
    {
        var commit = ((Write)message).Commit;
        store.Append(journalId, bookkeeping.Encode(commit));
        bookkeeping.OnWritten(commit);
        Context.Parent.Tell(new Written(commit));
    }
}
