using System.Threading.Channels;
using Akka.Actor;
using Akka.Event;
using Mq.Actors;
using Mq.Audit;
using Mq.Formatting;
using Mq.Rules;

namespace Mq.Retention;

/// <summary>A journal's chores, off the commit path: saving where the last snapshot begins, and deleting what is past keeping.</summary>
internal sealed class RetentionWorker : IDisposable
{
    private readonly Channel<bool> _due = Channel.CreateBounded<bool>(
        new BoundedChannelOptions(1) { FullMode = BoundedChannelFullMode.DropWrite }
    );
    private readonly CancellationTokenSource _ended = new();
    private readonly Run _run;
    private readonly IActorRef _queue;
    private readonly ITimer? _timer;
    private long _snapshotStart;

    public RetentionWorker(Run run, IActorRef queue)
    {
        (_run, _queue) = (run, queue);
        if (run.Partition.Runtime.AuditKeep is { } keep)
        {
            var period = TimeSpan.FromSeconds(Math.Clamp(keep.TotalSeconds / 4, 0.25, 600));
            _timer = run.Clock.CreateTimer(() => _due.Writer.TryWrite(true));
            _timer.Change(period, period);
        }
        var ended = _ended.Token;
        run.Partition.Chores = Task.WhenAll(
            run.Partition.Chores,
            Task.Run(() => RunAsync(ended), CancellationToken.None)
        );
    }

    public void SnapshotEnded(long start)
    {
        Volatile.Write(ref _snapshotStart, start);
        _due.Writer.TryWrite(true);
    }

    public void Dispose()
    {
        _timer?.Dispose();
        _ended.Cancel();
        _ended.Dispose();
        _due.Writer.TryComplete();
    }

    private async Task RunAsync(CancellationToken ended)
    {
        var (runtime, journal) = (_run.Partition.Runtime, _run.Partition.Journal);
        var (index, saved) = (journal.Index, 0L);
        var spec = _run.Partition.Spec;
        var exported = runtime.AuditExported;
        var cleanUp = new JournalCleanUp(
            journal,
            runtime.Gate,
            exported is null ? null : () => MergedAudit.PartOf(exported(spec.Name), spec.Partition)
        );
        await foreach (var _ in _due.Reader.ReadAllAsync(CancellationToken.None).ConfigureAwait(false))
        {
            try
            {
                if (Volatile.Read(ref _snapshotStart) is var start && start > saved)
                    await JournalCleanUp.SaveSnapshotAsync(journal, index, runtime.Gate, start).ConfigureAwait(false);
                saved = start;
                if (runtime.AuditKeep is not { } keep)
                    continue;
                // History goes once the snapshot after it has aged, so one is asked for well before then.
                if (cleanUp.HasCommitsBefore(_run.Clock.Now - Micros.Of(keep / 4)))
                    _queue.Tell(QueueActor.Cue.SnapshotWanted, ActorRefs.NoSender);
                await cleanUp.DeleteBeforeAsync(_run.Clock.Now - Micros.Of(keep), ended).ConfigureAwait(false);
            }
            catch (Exception e)
            {
                // Nothing is lost by this, and the next round does the same work.
                runtime.System.Log.Warning(
                    "Clean-up of queue '{0}' failed and will be tried again: {1}",
                    _run.Partition.Spec.Name,
                    Phrases.Ending(e.Message)
                );
            }
        }
    }
}
