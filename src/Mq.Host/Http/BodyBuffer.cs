using System.Buffers;

namespace Mq.Host.Http;

/// <summary>A request's body in one piece.</summary>
internal sealed class BodyBuffer : IDisposable
{
    /// <summary>The shared pool keeps an array of each size for each thread: large ones would add up.</summary>
    public const int MaxPooledBytes = 4 << 20;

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
            var larger = Allocate(Math.Max(length, growTo));
            Span.CopyTo(larger);
            Free(_bytes);
            _bytes = larger;
        }
        bytes.CopyTo(_bytes.AsSpan(Length));
        Length = length;
    }

    public void Dispose()
    {
        Free(_bytes);
        _bytes = [];
        Length = 0;
    }

    private static byte[] Allocate(int size) =>
        size <= MaxPooledBytes ? ArrayPool<byte>.Shared.Rent(size) : GC.AllocateUninitializedArray<byte>(size);

    private static void Free(byte[] bytes)
    {
        if (bytes.Length is > 0 and <= MaxPooledBytes)
            ArrayPool<byte>.Shared.Return(bytes);
    }
}
