using System.Collections.Immutable;
using Akka.Actor;
using Akka.Configuration;
using Akka.Event;
using Akka.Persistence;
using Akka.Persistence.Sql.Journal;

namespace Mq.Storage;

/// <summary>
/// Akka.Persistence.Sql's journal, which is handed all the writes that wait in one call, so that the partitions of a
/// store share a transaction and its flush. It would gather them itself, but a write to SQLite blocks its stream.
/// </summary>
internal sealed class SharedCommitJournal(Config config) : SqlWriteJournal(config)
{
    // A partition has one commit in flight at a time, and that bounds this list.
    private List<Write> _waiting = [];
    private bool _isWriting;

    // It completes when every write so far has ended.
    private Task _lastWrite = Task.CompletedTask;

    /// <summary>A partition that restarts must see the commit that it had in flight, if that is stored.</summary>
    public override Task<long> ReadHighestSequenceNrAsync(
        string persistenceId,
        long fromSequenceNr,
        CancellationToken cancellationToken
    )
    {
        var read = new Read(() => base.ReadHighestSequenceNrAsync(persistenceId, fromSequenceNr, cancellationToken));
        _lastWrite.PipeTo(Self, success: () => read, failure: _ => read);
        return read.Task.Unwrap();
    }

    protected override Task<IImmutableList<Exception>> WriteMessagesAsync(
        IEnumerable<AtomicWrite> messages,
        CancellationToken cancellationToken
    )
    {
        var write = new Write([.. messages]);
        _waiting.Add(write);
        _lastWrite = write.Task;
        if (!_isWriting)
            WriteWaiting();
        return write.Task;
    }

    protected override bool ReceivePluginInternal(object message)
    {
        switch (message)
        {
            case TransactionEnded:
                _isWriting = false;
                if (_waiting.Count > 0)
                    WriteWaiting();
                return true;
            case Read read:
                read.Begin();
                return true;
            default:
                return base.ReceivePluginInternal(message);
        }
    }

    private void WriteWaiting()
    {
        _isWriting = true;
        _ = WriteTogetherAsync(_waiting, Self);
        _waiting = [];
    }

    private async Task WriteTogetherAsync(List<Write> writes, IActorRef self)
    {
        IImmutableList<Exception> rejections;
        try
        {
            // No single write's timeout may cancel the others.
            var all = writes.SelectMany(write => write.Messages);
            rejections = await base.WriteMessagesAsync(all, CancellationToken.None).ConfigureAwait(false);
        }
        catch (Exception failure)
        {
            writes.ForEach(write => write.SetException(failure));
            return;
        }
        finally
        {
            self.Tell(new TransactionEnded(), ActorRefs.NoSender);
        }

        var next = 0;
        foreach (var write in writes)
        {
            write.SetResult([.. rejections.Skip(next).Take(write.Messages.Length)]);
            next += write.Messages.Length;
        }
    }

    /// <summary>Its result has an entry for each message, which is null unless that was rejected.</summary>
    private sealed class Write(AtomicWrite[] messages) : TaskCompletionSource<IImmutableList<Exception>>
    {
        public AtomicWrite[] Messages => messages;
    }

    /// <summary>It begins inside the actor, whose state the base class reads.</summary>
    private sealed class Read(Func<Task<long>> begin) : TaskCompletionSource<Task<long>>, IDeadLetterSuppression
    {
        public void Begin() => SetResult(begin());
    }

    private sealed class TransactionEnded : IDeadLetterSuppression;
}
