using System.Buffers;
using Mq.Storage;

namespace Mq.AspNetCore.Requests;

/// <summary>Collects the body of a request or an answer in one pooled array.</summary>
internal sealed class BodyBuffer : IBufferWriter<byte>, IDisposable
{
    private byte[] _bytes = [];

    public int Length { get; private set; }

    public int Capacity => _bytes.Length;

    public ReadOnlySpan<byte> Span => _bytes.AsSpan(0, Length);

    public ArraySegment<byte> Segment => new(_bytes, 0, Length);

    /// <summary>If the bytes do not fit, it grows to <paramref name="growTo"/> or more.</summary>
    public void Append(ReadOnlySpan<byte> bytes, int growTo) => bytes.CopyTo(Extend(bytes.Length, growTo));

    /// <inheritdoc cref="Append(ReadOnlySpan{byte}, int)"/>
    public void Append(in ReadOnlySequence<byte> bytes, int growTo) => bytes.CopyTo(Extend((int)bytes.Length, growTo));

    public Memory<byte> GetMemory(int sizeHint = 0)
    {
        EnsureCapacity(Length + Math.Max(1, sizeHint), growTo: Math.Min(4 * Capacity, BufferPool.MaxPooledBytes));
        return _bytes.AsMemory(Length);
    }

    public Span<byte> GetSpan(int sizeHint = 0) => GetMemory(sizeHint).Span;

    public void Advance(int count) => Length += count;

    public void Clear() => Length = 0;

    public void Dispose()
    {
        BufferPool.Return(_bytes);
        _bytes = [];
        Length = 0;
    }

    /// <summary>Makes the body longer, and returns the new part.</summary>
    private Span<byte> Extend(int count, int growTo)
    {
        var length = Length + count;
        EnsureCapacity(length, growTo);
        var added = _bytes.AsSpan(Length, count);
        Length = length;
        return added;
    }

    private void EnsureCapacity(int length, int growTo)
    {
        if (length <= Capacity)
            return;
        var larger = BufferPool.Rent(Math.Max(length, growTo));
        Span.CopyTo(larger);
        BufferPool.Return(_bytes);
        _bytes = larger;
    }
}
