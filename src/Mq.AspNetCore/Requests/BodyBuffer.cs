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

    /// <summary>If the bytes do not fit, it grows to <paramref name="growTo"/> or more.</summary>
    public void Append(in ReadOnlySequence<byte> bytes, int growTo)
    {
        var length = Length + (int)bytes.Length;
        if (length > Capacity)
        {
            var larger = BufferPool.Rent(Math.Max(length, growTo));
            Span.CopyTo(larger);
            BufferPool.Return(_bytes);
            _bytes = larger;
        }
        bytes.CopyTo(_bytes.AsSpan(Length));
        Length = length;
    }

    public void Dispose()
    {
        BufferPool.Return(_bytes);
        _bytes = [];
        Length = 0;
    }
}
