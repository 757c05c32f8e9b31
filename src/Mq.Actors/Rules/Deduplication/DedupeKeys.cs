using System.Buffers.Binary;
using System.Security.Cryptography;
using System.Text;

namespace Mq.Rules;

/// <summary>The de-duplication keys of one window. Each is kept as a hash, so its length costs nothing.</summary>
internal sealed class DedupeKeys(long window)
{
    private readonly Dictionary<UInt128, (MessageId Id, long Time)> _first = [];
    private readonly PriorityQueue<UInt128, long> _byTime = new();

    public int Count => _first.Count;

    public long NextExpiry => _byTime.TryPeek(out _, out var time) ? time + window : Micros.Never;

    public static UInt128 Hash(Message message)
    {
        // No UTF-8 text has the byte FF, so it parts the two keys.
        Span<byte> both = stackalloc byte[(Limits.KeyLength * 6) + 1];
        var length = Encoding.UTF8.GetBytes(message.Key, both);
        both[length++] = 0xFF;
        length += Encoding.UTF8.GetBytes(message.DedupeKey, both[length..]);
        Span<byte> digest = stackalloc byte[SHA256.HashSizeInBytes];
        SHA256.HashData(both[..length], digest);
        return BinaryPrimitives.ReadUInt128LittleEndian(digest);
    }

    public (MessageId Id, long Time)? Find(UInt128 hash) => _first.TryGetValue(hash, out var first) ? first : null;

    public UInt128[] Hashes() => [.. _first.Keys];

    public void Remember(UInt128 hash, MessageId id, long time)
    {
        if (Find(hash)?.Id == id)
            return;
        _first[hash] = (id, time);
        _byTime.Enqueue(hash, time);
    }

    public void Release(UInt128 hash, MessageId id)
    {
        if (Find(hash)?.Id != id)
            return;
        _first.Remove(hash);
        if (_byTime.Count <= (2 * _first.Count) + 64)
            return;
        _byTime.Clear();
        _byTime.EnqueueRange(_first.Select(entry => (entry.Key, entry.Value.Time)));
    }

    public void Expire(long now)
    {
        while (_byTime.TryPeek(out var hash, out var time) && time + window <= now)
        {
            _byTime.Dequeue();
            if (Find(hash)?.Time == time)
                _first.Remove(hash);
        }
    }
}
