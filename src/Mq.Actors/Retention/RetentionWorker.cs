using System.Threading.Channels;
using Mq.Audit;
using Mq.Formatting;
using Mq.Rules;
using Mq.Runtime;
using Mq.Storage;

namespace Mq.Retention;

/// <summary>
/// A journal's maintenance, off the commit path: saving where the last snapshot begins, deleting what is past
/// audit.keep, and indexing the keys of history that has no such index.
/// </summary>
internal sealed class RetentionWorker : IDisposable
{
    private const int RoundsPerKeep = 4;
    private const double MinPeriodSeconds = 0.25;
    private const double MaxPeriodSeconds = 600;

    // Holds at most one request, so that any number of them during a round make one more round.
    private readonly Channel<bool> _requests = Channel.CreateBounded<bool>(
        new BoundedChannelOptions(1) { FullMode = BoundedChannelFullMode.DropWrite }
    );
    private readonly CancellationTokenSource _disposed = new();
    private readonly TaskCompletionSource _opened = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private readonly QueueSpec _spec;
    private readonly QueueRuntime _runtime;
    private readonly Journal _journal;
    private readonly RecentIndex _index;
    private readonly JournalCleanUp _cleanUp;
    private readonly QueueClock _clock;
    private readonly Action _requestSnapshot;
    private readonly ITimer? _timer;
    private long _snapshotStart;
    private long _savedSnapshotStart;

    public RetentionWorker(
        QueueSpec spec,
        QueueRuntime runtime,
        Journal journal,
        QueueClock clock,
        Action requestSnapshot
    )
    {
        _spec = spec;
        _runtime = runtime;
        _journal = journal;
        // The next recovery gives the journal another index, perhaps while this worker's last round still runs.
        _index = journal.Index;
        _cleanUp = new JournalCleanUp(journal, runtime.Gate, runtime.AuditExported is null ? null : ExportedPosition);
        _clock = clock;
        _requestSnapshot = requestSnapshot;
        if (runtime.AuditKeep is { } keep)
        {
            var seconds = Math.Clamp(keep.TotalSeconds / RoundsPerKeep, MinPeriodSeconds, MaxPeriodSeconds);
            var period = TimeSpan.FromSeconds(seconds);
            _timer = clock.CreateTimer(RequestRound);
            _timer.Change(period, period);
        }
        var disposed = _disposed.Token;
        var rounds = Task.Run(() => RunAsync(disposed), CancellationToken.None);
        Completion = Task.WhenAll(rounds, BackfillKeysAsync(disposed));
    }

    /// <summary>Completes after disposal, once the last round has ended.</summary>
    public Task Completion { get; }

    /// <summary>This run's first commit is on disk, so the store has the current format.</summary>
    public void OnOpened() => _opened.TrySetResult();

    public void OnSnapshotWritten(long start)
    {
        Volatile.Write(ref _snapshotStart, start);
        RequestRound();
    }

    public void Dispose()
    {
        _timer?.Dispose();
        _disposed.Cancel();
        _disposed.Dispose();
        _requests.Writer.TryComplete();
    }

    private void RequestRound() => _requests.Writer.TryWrite(true);

    private string? ExportedPosition() => MergedAudit.PartOf(_runtime.AuditExported!(_spec.Name), _spec.Partition);

    private async Task RunAsync(CancellationToken disposed)
    {
        await foreach (var _ in _requests.Reader.ReadAllAsync(CancellationToken.None).ConfigureAwait(false))
        {
            try
            {
                await SaveSnapshotStartAsync().ConfigureAwait(false);
                if (_runtime.AuditKeep is { } keep)
                    await DeleteOlderThanAsync(keep, disposed).ConfigureAwait(false);
            }
            catch (Exception e)
            {
                // Nothing is lost by this, and the next round does the same work.
                _runtime.Log.Warn(
                    $"Clean-up of queue '{_spec.Name}' failed and will be tried again: {Phrases.Ending(e.Message)}"
                );
            }
        }
    }

    private async Task BackfillKeysAsync(CancellationToken disposed)
    {
        try
        {
            await _opened.Task.WaitAsync(disposed).ConfigureAwait(false);
            await KeyBackfill.RunAsync(_journal, _runtime.Gate, disposed).ConfigureAwait(false);
        }
        catch (OperationCanceledException)
        {
            // The next start goes on from here.
        }
        catch (Exception e)
        {
            _runtime.Log.Warn(
                $"Indexing the keys of queue '{_spec.Name}' failed, so a search by key is slow until its next start: "
                    + Phrases.Ending(e.Message)
            );
        }
    }

    private async Task SaveSnapshotStartAsync()
    {
        var start = Volatile.Read(ref _snapshotStart);
        if (start <= _savedSnapshotStart)
            return;
        await JournalCleanUp.SaveSnapshotAsync(_journal, _index, _runtime.Gate, start).ConfigureAwait(false);
        _savedSnapshotStart = start;
    }

    private Task DeleteOlderThanAsync(TimeSpan keep, CancellationToken disposed)
    {
        // History goes once the snapshot after it has aged, so one is asked for well before then.
        if (_cleanUp.HasCommitsBefore(_clock.Now - Micros.Of(keep / RoundsPerKeep)))
            _requestSnapshot();
        return _cleanUp.DeleteBeforeAsync(_clock.Now - Micros.Of(keep), disposed);
    }
}
