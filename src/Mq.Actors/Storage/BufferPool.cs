using System.Buffers;

namespace Mq.Storage;

/// <summary>Lends byte arrays, and pools only the small ones.</summary>
internal static class BufferPool
{
    /// <summary>The shared pool keeps an array of each size for each thread, so large ones would add up.</summary>
    public const int MaxPooledBytes = 4 << 20;

    public static byte[] Rent(int bytes) =>
        bytes <= MaxPooledBytes ? ArrayPool<byte>.Shared.Rent(bytes) : GC.AllocateUninitializedArray<byte>(bytes);

    public static void Return(byte[] buffer)
    {
        if (buffer.Length > 0 && buffer.Length <= MaxPooledBytes)
            ArrayPool<byte>.Shared.Return(buffer);
    }
}
