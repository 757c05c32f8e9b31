using Mq.Rules;

namespace Mq.Storage;

/// <summary>One message in the key index.</summary>
internal readonly record struct KeyEntry(ulong Hash, long Number)
{
    /// <summary>Stored indexes depend on this, so it never changes.</summary>
    public static ulong HashOf(string key)
    {
        // FNV-1a, and then MurmurHash3's last step, since FNV alone leaves similar keys with similar high bits.
        var hash = 0xCBF29CE484222325;
        foreach (var character in key)
            hash = (hash ^ character) * 0x100000001B3;
        hash = (hash ^ (hash >> 33)) * 0xFF51AFD7ED558CCD;
        hash = (hash ^ (hash >> 33)) * 0xC4CEB9FE1A85EC53;
        return hash ^ (hash >> 33);
    }

    /// <summary>
    /// Adds an entry for each message with a key that the records hold whole. Those of a snapshot count, so that a
    /// message is still found once the commit that accepted it has been deleted.
    /// </summary>
    public static void Collect(List<Record> records, List<KeyEntry> entries)
    {
        foreach (var record in records)
        {
            if (record.Acceptance() is { Content.Key: { } key } accepted)
                entries.Add(new KeyEntry(HashOf(key), accepted.Id.Number));
        }
    }
}

/// <summary>
/// The key index of a range of commits. It is saved in shards, so that a lookup reads only a part of it.
/// </summary>
internal sealed record KeyBlock(long FirstCommit, long LastCommit, KeyEntry[] Entries)
{
    /// <summary>The first shard is there even if it is empty, and so shows which commits have been indexed.</summary>
    public List<KeyShard> ToShards()
    {
        var entriesOf = new List<KeyEntry>[KeyShard.Count];
        for (var shard = 0; shard < entriesOf.Length; shard++)
            entriesOf[shard] = [];
        foreach (var entry in Entries)
            entriesOf[KeyShard.ShardOf(entry.Hash)].Add(entry);

        var shards = entriesOf.Select((entries, shard) => KeyShard.Of(this, shard, entries));
        return [.. shards.Where(one => one.Shard == 0 || one.Entries.Length > 0)];
    }

    /// <summary>The numbers of the messages whose keys have that hash, with the latest entry first.</summary>
    public IEnumerable<long> NumbersOf(ulong hash)
    {
        for (var i = Entries.Length - 1; i >= 0; i--)
        {
            if (Entries[i].Hash == hash)
                yield return Entries[i].Number;
        }
    }
}
