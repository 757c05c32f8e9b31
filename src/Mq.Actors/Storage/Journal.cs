using System.Data.Common;
using Mq.Formatting;

namespace Mq.Storage;

/// <summary>One partition's commits in a store, and how far they go.</summary>
internal sealed class Journal(IStore store, string queue, int partition)
{
    private readonly Lock _lock = new();
    private TaskCompletionSource? _grown;
    private long _last;
    private long _lastError;
    private bool _ended;

    public IStore Store => store;
    public string Id { get; } = $"mq/{queue}/{partition}";

    /// <summary>Another process may be the writer, so readers ask the store how far it goes.</summary>
    public bool IsPolled { get; init; }

    public RecentIndex Index { get; set; } = new();

    /// <summary>No later commit has an error for the audit log.</summary>
    public long LastError => Volatile.Read(ref _lastError);

    /// <summary>Readers stop at <paramref name="sequence"/> until the next call.</summary>
    public void Reach(long sequence, bool ended = false, bool mayHaveErrors = true)
    {
        lock (_lock)
        {
            if (mayHaveErrors && sequence > _last)
                _lastError = sequence;
            (_last, _ended) = (Math.Max(_last, sequence), _ended || ended);
            _grown?.SetResult();
            _grown = null;
        }
    }

    /// <summary>The last commit, and a task for there being more; null if there never will be.</summary>
    public (long Last, Task? More) End()
    {
        var ended = _ended;
        if (IsPolled)
            Reach(Guard(() => store.Range(Id).Last));
        lock (_lock)
            return (
                _last,
                (IsPolled ? ended : _ended) ? null
                : IsPolled ? Task.Delay(250)
                : (_grown ??= new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously)).Task
            );
    }

    /// <summary>The commits of a range that are still held. Clean-up takes only the oldest, so any other gap is damage.</summary>
    public IEnumerable<Commit> Read(long first, long last)
    {
        while (first <= last)
        {
            var page = store.Read(Id, first, last);
            if (page is [] || page[0].Sequence != first)
                first = store.Range(Id).First is var oldest && oldest > first ? oldest : throw Missing(first);
            foreach (var commit in page.Where(c => c.Sequence >= first))
            {
                if (commit.Sequence != first)
                    break;
                first++;
                yield return commit;
            }
        }
    }

    /// <summary>The first commit of a range for which a condition holds that, once true, stays true; or one past its end.</summary>
    public long Search(long first, long last, Func<CommitHeader, bool> reached)
    {
        for (last++; first < last; )
        {
            var middle = first + ((last - first) / 2);
            if (store.Read(Id, middle, middle) is [var commit] && reached(CommitHeader.Read(commit.Bytes, middle)))
                last = middle;
            else
                first = middle + 1;
        }
        return first;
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

    /// <summary>Reads, and turns whatever the database or the decoder throws into one clear refusal.</summary>
    public T Guard<T>(Func<T> read)
    {
        try
        {
            return read();
        }
        catch (Exception e) when (e is not (MqException or OperationCanceledException or OutOfMemoryException))
        {
            // SQLITE_CORRUPT and SQLITE_NOTADB; any other database error may pass.
            var passing = e is DbException and not Microsoft.Data.Sqlite.SqliteException { SqliteErrorCode: 11 or 26 };
            throw passing
                ? new MqException(
                    MqError.Unavailable,
                    $"Queue '{queue}' cannot read its store {store.Description}: {Phrases.Ending(e.Message)}",
                    e
                )
                : new MqException(
                    MqError.StoreRefused,
                    $"Queue '{queue}' is damaged in {store.Description}: {Phrases.Ending(e.Message)} Restore a backup.",
                    e
                );
        }
    }

    private static InvalidDataException Missing(long sequence) => new($"commit {sequence} is missing");
}
