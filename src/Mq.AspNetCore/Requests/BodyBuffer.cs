using System.Buffers;
using Mq.Storage;

namespace Mq.AspNetCore.Requests;

/// <summary>Collects a decoded body or an answer in one pooled array.</summary>
internal sealed class BodyBuffer : IBufferWriter<byte>, IDisposable
{
    private byte[] _bytes = [];

    public int Length { get; private set; }

    public ReadOnlySpan<byte> Span => _bytes.AsSpan(0, Length);

    public ArraySegment<byte> Segment => new(_bytes, 0, Length);

    /// <summary>If the bytes do not fit, it grows to <paramref name="growTo"/> or more.</summary>
    public void Append(ReadOnlySpan<byte> bytes, int growTo)
    {
        EnsureCapacity(Length + bytes.Length, growTo);
        bytes.CopyTo(_bytes.AsSpan(Length));
        Length += bytes.Length;
    }

    public Memory<byte> GetMemory(int sizeHint = 0)
    {
        EnsureCapacity(Length + Math.Max(1, sizeHint), growTo: Math.Min(4 * _bytes.Length, BufferPool.MaxPooledBytes));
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

    private void EnsureCapacity(int length, int growTo)
    {
        if (length <= _bytes.Length)
            return;
        var larger = BufferPool.Rent(Math.Max(length, growTo));
        Span.CopyTo(larger);
        BufferPool.Return(_bytes);
        _bytes = larger;
    }
}
