using System.Data.Common;
using Mq.Formatting;

namespace Mq.Storage;

/// <summary>How far readers may read a journal.</summary>
/// <param name="Last">The sequence number of the last commit.</param>
/// <param name="More">Completes when there may be more commits. It is null if there never will be.</param>
internal readonly record struct JournalTail(long Last, Task? More);

/// <summary>One partition's commits in a store, and how far they go.</summary>
internal sealed class Journal(IStore store, string queue, int partition)
{
    private readonly Lock _lock = new();
    private TaskCompletionSource? _changed;
    private long _last;
    private long _lastError;
    private bool _ended;

    public IStore Store => store;

    /// <summary>The persistence id.</summary>
    public string Id { get; } = $"mq/{queue}/{partition}";

    /// <summary>
    /// The last commit that readers may see, because its write was confirmed. The store may hold later ones, which a
    /// failover of the database could still undo.
    /// </summary>
    public long Last => Volatile.Read(ref _last);

    public RecentIndex Index { get; set; } = new();

    /// <summary>No commit after this one has an error for the audit log.</summary>
    public long LastError => Volatile.Read(ref _lastError);

    /// <summary>Lets readers read up to and including this commit, and wakes those that wait.</summary>
    public void AdvanceTo(long sequence, bool mayHaveErrors = true)
    {
        lock (_lock)
        {
            if (sequence <= _last)
                return;
            if (mayHaveErrors)
                _lastError = Math.Max(_lastError, sequence);
            _last = sequence;
            WakeReaders();
        }
    }

    /// <summary>Readers see the recovered commits once the next one is confirmed, which confirms those too.</summary>
    public void OnRecovered(long sequence)
    {
        lock (_lock)
            _lastError = Math.Max(_lastError, sequence);
    }

    /// <summary>Tells readers that no more commits will come.</summary>
    public void MarkEnded()
    {
        lock (_lock)
        {
            _ended = true;
            WakeReaders();
        }
    }

    public JournalTail Tail()
    {
        lock (_lock)
        {
            if (_ended)
                return new JournalTail(_last, More: null);
            _changed ??= new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
            return new JournalTail(_last, _changed.Task);
        }
    }

    /// <summary>
    /// The commits of a range that are still held. Clean-up deletes only the oldest, so any other gap is damage.
    /// </summary>
    public IEnumerable<Commit> Read(long first, long last, PageBuffer? buffer = null)
    {
        var next = first;
        while (next <= last)
        {
            var page = store.Read(Id, next, last, buffer);
            if (page.Count == 0 || page[0].Sequence != next)
                next = SkipDeleted(next);
            foreach (var commit in page)
            {
                if (commit.Sequence < next)
                    continue;
                // The next page starts at this gap, and finds out whether it is damage.
                if (commit.Sequence > next)
                    break;
                next++;
                yield return commit;
            }
        }
    }

    /// <summary>
    /// Finds the first commit of a range that meets a condition, or else returns one past the range's end. The
    /// condition must also hold for every commit after that one.
    /// </summary>
    public long BinarySearch(long first, long last, Func<CommitHeader, bool> condition)
    {
        var low = first;
        var high = last + 1;
        while (low < high)
        {
            var middle = low + ((high - low) / 2);
            var found = store.Read(Id, middle, middle);
            if (found.Count == 1 && condition(CommitHeader.Read(found[0].Bytes, middle)))
                high = middle;
            else
                low = middle + 1;
        }
        return low;
    }

    public void UpgradeFormat()
    {
        try
        {
            store.UpgradeFormat();
        }
        catch (Exception e) when (e is DbException or InvalidDataException)
        {
            throw new MqException(
                MqError.StoreRefused,
                $"Queue '{queue}' cannot write to {store.Description}: {Phrases.Ending(e.Message)}",
                e
            );
        }
    }

    /// <inheritdoc cref="StoreErrors.Translate"/>
    public T TranslateErrors<T>(Func<T> read) => StoreErrors.Translate(store, queue, read);

    /// <summary>Returns the oldest commit still held, provided that clean-up explains the missing one.</summary>
    private long SkipDeleted(long missing)
    {
        var oldest = store.Range(Id).First;
        if (oldest <= missing)
            throw new InvalidDataException($"commit {missing} is missing");
        return oldest;
    }

    private void WakeReaders()
    {
        _changed?.SetResult();
        _changed = null;
    }
}
