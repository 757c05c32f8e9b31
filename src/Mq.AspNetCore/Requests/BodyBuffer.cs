using System.Buffers;
using Mq.Storage;

namespace Mq.AspNetCore.Requests;

/// <summary>Collects a request's body in one pooled array.</summary>
internal sealed class BodyBuffer : IDisposable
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
        if (length > Capacity)
        {
            var larger = BufferPool.Rent(Math.Max(length, growTo));
            Span.CopyTo(larger);
            BufferPool.Return(_bytes);
            _bytes = larger;
        }
        var added = _bytes.AsSpan(Length, count);
        Length = length;
        return added;
    }
}
