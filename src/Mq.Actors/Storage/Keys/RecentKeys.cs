using Mq.Rules;

namespace Mq.Storage;

/// <summary>
/// The part of the key index that has not been saved. It is saved and rebuilt with its <see cref="RecentIndex"/>.
/// </summary>
internal sealed class RecentKeys
{
    // Commits wait while a block is saved, so it stays small.
    private const int EntriesPerBlock = 32 << 10;

    private readonly Lock _lock = new();
    private readonly List<KeyBlock> _sealed = [];
    private readonly List<KeyEntry> _open = [];
    private long _firstCommit = long.MaxValue;
    private long _firstOpenCommit;
    private long _lastCommit;

    /// <summary>Every commit from this one on is indexed, here or in the store.</summary>
    public long FirstCommit => Volatile.Read(ref _firstCommit);

    public void Add(long sequence, List<Record> records)
    {
        lock (_lock)
        {
            _firstCommit = Math.Min(_firstCommit, sequence);
            if (_firstOpenCommit == 0)
                _firstOpenCommit = sequence;
            _lastCommit = sequence;
            KeyEntry.Collect(records, _open);
            if (_open.Count >= EntriesPerBlock)
                SealOpen();
        }
    }

    /// <summary>All that it has, oldest first.</summary>
    public KeyBlock[] Blocks()
    {
        lock (_lock)
            return [.. _sealed, OpenBlock()];
    }

    /// <summary>Ends the open block, and returns all that are to be saved, oldest first.</summary>
    public KeyBlock[] Seal()
    {
        lock (_lock)
        {
            if (_firstOpenCommit != 0)
                SealOpen();
            return [.. _sealed];
        }
    }

    /// <summary>Forgets a block that is in the store now.</summary>
    public void Forget(KeyBlock saved)
    {
        lock (_lock)
            _sealed.Remove(saved);
    }

    private KeyBlock OpenBlock() => new(_firstOpenCommit, _lastCommit, [.. _open]);

    private void SealOpen()
    {
        _sealed.Add(OpenBlock());
        _open.Clear();
        _firstOpenCommit = 0;
    }
}
