using System.Buffers;

namespace Mq.Host.Text;

/// <summary>Gathers bytes up to a limit. Past it, it only notes that there were more.</summary>
internal sealed class BoundedBytes(int maxBytes)
{
    private readonly ArrayBufferWriter<byte> _bytes = new();

    public bool Overflowed { get; private set; }

    public bool IsEmpty => _bytes.WrittenCount == 0 && !Overflowed;

    /// <summary>All that was added, or its beginning if that has <see cref="Overflowed"/>.</summary>
    public ReadOnlySpan<byte> Span => _bytes.WrittenSpan;

    public void Add(ReadOnlySpan<byte> bytes)
    {
        var room = maxBytes - _bytes.WrittenCount;
        if (bytes.Length > room)
        {
            Overflowed = true;
            bytes = bytes[..room];
        }
        _bytes.Write(bytes);
    }

    public void Clear()
    {
        _bytes.ResetWrittenCount();
        Overflowed = false;
    }
}
