using System.Buffers.Binary;

namespace Mq.Storage;

/// <summary>
/// The entries of a <see cref="KeyBlock"/> whose hashes begin with the same bits. It is one stored row.
/// </summary>
/// <param name="Shard">Those bits.</param>
/// <param name="FirstCommit">The block's first commit.</param>
/// <param name="LastCommit">The block's last commit.</param>
/// <param name="Lowest">The lowest message number in it, or zero if it is empty.</param>
/// <param name="Highest">The highest.</param>
/// <param name="Entries">For each message, the low half of the hash and then its number.</param>
internal sealed record KeyShard(int Shard, long FirstCommit, long LastCommit, long Lowest, long Highest, byte[] Entries)
{
    public const int Count = 1 << ShardBits;

    private const int ShardBits = 6;
    private const int EntryBytes = sizeof(uint) + sizeof(long);

    public static int ShardOf(ulong hash) => (int)(hash >> (64 - ShardBits));

    public static KeyShard Of(KeyBlock block, int shard, List<KeyEntry> entries)
    {
        var bytes = new byte[entries.Count * EntryBytes];
        var rest = bytes.AsSpan();
        foreach (var entry in entries)
        {
            BinaryPrimitives.WriteUInt32LittleEndian(rest, (uint)entry.Hash);
            BinaryPrimitives.WriteInt64LittleEndian(rest[sizeof(uint)..], entry.Number);
            rest = rest[EntryBytes..];
        }
        var numbers = entries.Select(entry => entry.Number).DefaultIfEmpty();
        return new KeyShard(shard, block.FirstCommit, block.LastCommit, numbers.Min(), numbers.Max(), bytes);
    }

    /// <inheritdoc cref="KeyBlock.NumbersOf"/>
    public IEnumerable<long> NumbersOf(ulong hash)
    {
        if (Entries.Length % EntryBytes != 0)
            throw new InvalidDataException($"the index of keys up to commit {LastCommit} is malformed");
        for (var offset = Entries.Length - EntryBytes; offset >= 0; offset -= EntryBytes)
        {
            if (BinaryPrimitives.ReadUInt32LittleEndian(Entries.AsSpan(offset)) == (uint)hash)
                yield return BinaryPrimitives.ReadInt64LittleEndian(Entries.AsSpan(offset + sizeof(uint)));
        }
    }
}
