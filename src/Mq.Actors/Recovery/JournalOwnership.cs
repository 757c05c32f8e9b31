using Mq.Storage;

namespace Mq.Recovery;

/// <summary>
/// Tells whether another process has written to a partition's journal, from the last commit that this one handed to
/// the store, whether or not that got there. It outlasts the partition's actors.
/// </summary>
internal sealed class JournalOwnership(Journal journal)
{
    private CommitHeader? _lastSubmitted;

    public Journal Journal => journal;

    public void OnSubmitting(CommitHeader header) => _lastSubmitted = header;

    /// <summary>Whether a journal that ends with that commit has had another writer.</summary>
    public bool WasTakenOver(CommitHeader last)
    {
        if (_lastSubmitted is not { } ours)
            return false;
        return last.Sequence >= ours.Sequence && last != ours;
    }

    /// <summary>Asks the store, and blocks meanwhile. A new owner commits before it starts anything.</summary>
    public bool IsStillOwner()
    {
        var lastStored = journal.TranslateErrors(() => journal.Store.Range(journal.Id).Last);
        return _lastSubmitted is not null && lastStored <= _lastSubmitted.Value.Sequence;
    }

    /// <summary>This process starts afresh, as one that has never written.</summary>
    public void Reset() => _lastSubmitted = null;
}
