using System.Buffers.Binary;
using System.Security.Cryptography;
using System.Text;

namespace Mq.Rules;

/// <summary>The de-duplication keys of one window. Each is kept as a hash, so its length costs nothing.</summary>
internal sealed class DedupeKeys(long window)
{
    // No UTF-8 text has this byte, so it can part the ordering key from the de-duplication key.
    private const byte Separator = 0xFF;
    private const int MaxKeyBytes = 3 * Limits.KeyLength;
    private const int ToleratedStaleEntries = 64;

    private readonly Dictionary<UInt128, (MessageId Id, long Time)> _originals = [];

    // A key that is forgotten early leaves a stale entry here.
    private readonly PriorityQueue<UInt128, long> _byTime = new();

    public int Count => _originals.Count;

    public long NextExpiry => _byTime.TryPeek(out _, out var time) ? time + window : Micros.Never;

    public static UInt128 Hash(Message message)
    {
        Span<byte> both = stackalloc byte[MaxKeyBytes + 1 + MaxKeyBytes];
        var length = Encoding.UTF8.GetBytes(message.Key, both);
        both[length] = Separator;
        length++;
        length += Encoding.UTF8.GetBytes(message.DedupeKey, both[length..]);
        Span<byte> digest = stackalloc byte[SHA256.HashSizeInBytes];
        SHA256.HashData(both[..length], digest);
        return BinaryPrimitives.ReadUInt128LittleEndian(digest);
    }

    /// <summary>The first message with that key, and when it was accepted.</summary>
    public (MessageId Id, long Time)? Find(UInt128 hash) =>
        _originals.TryGetValue(hash, out var original) ? original : null;

    public UInt128[] Hashes() => [.. _originals.Keys];

    public void Remember(UInt128 hash, MessageId id, long time)
    {
        if (Find(hash)?.Id == id)
            return;
        _originals[hash] = (id, time);
        _byTime.Enqueue(hash, time);
    }

    /// <summary>Frees the key of a message that was withdrawn.</summary>
    public void Forget(UInt128 hash, MessageId id)
    {
        if (Find(hash)?.Id != id)
            return;
        _originals.Remove(hash);
        if (_byTime.Count <= (2 * _originals.Count) + ToleratedStaleEntries)
            return;
        _byTime.Clear();
        _byTime.EnqueueRange(_originals.Select(entry => (entry.Key, entry.Value.Time)));
    }

    public void Expire(long now)
    {
        while (_byTime.TryPeek(out var hash, out var time) && time + window <= now)
        {
            _byTime.Dequeue();
            if (Find(hash)?.Time == time)
                _originals.Remove(hash);
        }
    }
}
