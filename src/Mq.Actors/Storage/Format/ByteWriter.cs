using System.Text;

namespace Mq.Storage;

/// <summary>Writes the format's primitive values into a pooled buffer.</summary>
internal sealed class ByteWriter
{
    /// <summary>The most that 64 bits take, at seven bits to a byte.</summary>
    public const int MaxVarintBytes = 10;

    private byte[] _buffer = [];
    private int _length;

    /// <summary>Starts a new output, with room at its start for a header that the caller fills in later.</summary>
    public void Begin(int expectedBytes, int headerBytes)
    {
        _buffer = BufferPool.Rent(expectedBytes + headerBytes);
        _length = headerBytes;
    }

    /// <summary>Returns a copy of the output, and gives the buffer back to the pool.</summary>
    public byte[] End()
    {
        var bytes = GC.AllocateUninitializedArray<byte>(_length);
        _buffer.AsSpan(0, _length).CopyTo(bytes);
        BufferPool.Return(_buffer);
        _buffer = [];
        return bytes;
    }

    public void Byte(byte value)
    {
        EnsureRoom(1);
        _buffer[_length++] = value;
    }

    public void Bool(bool value) => Flags(value);

    /// <summary>Writes up to eight flags as one byte, with the first in the lowest bit.</summary>
    public void Flags(params ReadOnlySpan<bool> flags)
    {
        var bits = 0;
        for (var i = 0; i < flags.Length; i++)
            bits |= flags[i] ? 1 << i : 0;
        Byte((byte)bits);
    }

    /// <summary>Writes a varint: seven bits to a byte, lowest first. The top bit says that more follow.</summary>
    public void Unsigned(long value)
    {
        EnsureRoom(MaxVarintBytes);
        // The loop works on locals, which can stay in registers.
        var buffer = _buffer;
        var length = _length;
        var rest = (ulong)value;
        while (rest >= 0x80)
        {
            buffer[length++] = (byte)(rest | 0x80);
            rest >>= 7;
        }
        buffer[length++] = (byte)rest;
        _length = length;
    }

    /// <summary>Writes a zigzag varint, in which small negative numbers are short too.</summary>
    public void Signed(long value) => Unsigned((value << 1) ^ (value >> 63));

    public void Bytes(ReadOnlySpan<byte> bytes)
    {
        Unsigned(bytes.Length);
        EnsureRoom(bytes.Length);
        bytes.CopyTo(_buffer.AsSpan(_length));
        _length += bytes.Length;
    }

    /// <summary>Writes the length plus one and then UTF-8, or just a zero for null.</summary>
    public void Text(string? text)
    {
        if (text is null)
        {
            Unsigned(0);
            return;
        }
        var length = Encoding.UTF8.GetByteCount(text);
        Unsigned(length + 1);
        EnsureRoom(length);
        _length += Encoding.UTF8.GetBytes(text, _buffer.AsSpan(_length));
    }

    public void List<T>(IReadOnlyCollection<T> items, Action<T> writeItem)
    {
        Unsigned(items.Count);
        foreach (var item in items)
            writeItem(item);
    }

    public void Pairs(IReadOnlyDictionary<string, string> pairs)
    {
        Unsigned(pairs.Count);
        foreach (var (name, value) in pairs)
        {
            Text(name);
            Text(value);
        }
    }

    private void EnsureRoom(int bytes)
    {
        if (_buffer.Length - _length >= bytes)
            return;
        var needed = (long)_length + bytes;
        var larger = BufferPool.Rent((int)Math.Min(Array.MaxLength, needed + (needed / 4)));
        _buffer.AsSpan(0, _length).CopyTo(larger);
        BufferPool.Return(_buffer);
        _buffer = larger;
    }
}
