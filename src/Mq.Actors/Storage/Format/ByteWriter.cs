using System.Text;

namespace Mq.Storage;

/// <summary>Writes the format's primitive values into a pooled buffer.</summary>
internal sealed class ByteWriter
{
    private byte[] _buffer = [];
    private int _length;

    public void Begin(int expectedBytes, int reserved)
    {
        _buffer = BufferPool.Rent(expectedBytes + reserved);
        _length = reserved;
    }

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
        Reserve(1);
        _buffer[_length++] = value;
    }

    public void Flags(params ReadOnlySpan<bool> flags)
    {
        var bits = 0;
        for (var i = 0; i < flags.Length; i++)
            bits |= flags[i] ? 1 << i : 0;
        Byte((byte)bits);
    }

    /// <summary>Seven bits to a byte, lowest first.</summary>
    public void Unsigned(long value)
    {
        Reserve(10);
        var (rest, buffer, at) = ((ulong)value, _buffer, _length);
        for (; rest >= 0x80; rest >>= 7)
            buffer[at++] = (byte)(rest | 0x80);
        buffer[at++] = (byte)rest;
        _length = at;
    }

    public void Signed(long value) => Unsigned((value << 1) ^ (value >> 63));

    public void Bytes(ReadOnlySpan<byte> bytes)
    {
        Unsigned(bytes.Length);
        Reserve(bytes.Length);
        bytes.CopyTo(_buffer.AsSpan(_length));
        _length += bytes.Length;
    }

    /// <summary>The length plus one, or zero for none; then UTF-8.</summary>
    public void Text(string? text)
    {
        var length = text is null ? -1 : Encoding.UTF8.GetByteCount(text);
        Unsigned(length + 1);
        if (length <= 0)
            return;
        Reserve(length);
        _length += Encoding.UTF8.GetBytes(text, _buffer.AsSpan(_length));
    }

    public void List<T>(IReadOnlyCollection<T> items, Action<T> write)
    {
        Unsigned(items.Count);
        foreach (var item in items)
            write(item);
    }

    public void Pairs(IReadOnlyDictionary<string, string> pairs) => List(pairs, pair =>
        {
            Text(pair.Key);
            Text(pair.Value);
        });

    private void Reserve(int bytes)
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
