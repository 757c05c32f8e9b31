using Akka.Actor;
using Mq.Commits;
using Mq.Storage;
using static Mq.Actors.JournalProtocol;

namespace Mq.Actors;

/// <summary>Takes the place of <see cref="JournalActor"/> when there is no database.</summary>
internal sealed class MemoryJournalActor(MemoryStore store, string journalId, JournalWriter writer) : UntypedActor
{
    protected override void OnReceive(object message)
    {
        var commit = ((Write)message).Commit;
        store.Append(journalId, writer.Encode(commit));
        writer.OnWritten(commit);
        Context.Parent.Tell(new Written(commit));
    }
}
