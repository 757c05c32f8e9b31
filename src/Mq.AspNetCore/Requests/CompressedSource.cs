namespace Mq.AspNetCore.Requests;

/// <summary>Feeds a decompressor, and notices whether the compressed data ended exactly where the bytes do.</summary>
/// <remarks>
/// .NET's decompressors pass over data that is cut short or followed by other bytes. Their strict mode is a switch for
/// the whole process, which may be an application's. But they read only when they need more, so this hands out the last
/// byte alone: a decompressor of whole data asks for that byte, and for nothing after it.
/// </remarks>
/// <param name="bytes">The compressed data.</param>
/// <param name="isGzip">
/// After whole data, gzip's decompressor looks for a further member. So it gets one more byte, which starts none.
/// </param>
internal sealed class CompressedSource(ReadOnlyMemory<byte> bytes, bool isGzip) : Stream
{
    // It cannot complete a trailer either, whose last byte is the top one of the length.
    private const byte GzipFiller = 0xFF;

    private readonly byte _lastByte = isGzip ? GzipFiller : bytes.Span[^1];
    private ReadOnlyMemory<byte> _beforeLast = isGzip ? bytes : bytes[..^1];

    public bool HasBytesLeft { get; private set; } = true;

    public bool WasTooShort { get; private set; }

    public override bool CanRead => true;

    public override bool CanSeek => false;

    public override bool CanWrite => false;

    public override long Length => throw new NotSupportedException();

    public override long Position
    {
        get => throw new NotSupportedException();
        set => throw new NotSupportedException();
    }

    public override int Read(byte[] buffer, int offset, int count) => Read(buffer.AsSpan(offset, count));

    public override int Read(Span<byte> buffer)
    {
        if (buffer.IsEmpty)
            return 0;
        if (!_beforeLast.IsEmpty)
        {
            var count = Math.Min(buffer.Length, _beforeLast.Length);
            _beforeLast.Span[..count].CopyTo(buffer);
            _beforeLast = _beforeLast[count..];
            return count;
        }
        if (HasBytesLeft)
        {
            HasBytesLeft = false;
            buffer[0] = _lastByte;
            return 1;
        }
        WasTooShort = true;
        return 0;
    }

    public override void Flush() { }

    public override long Seek(long offset, SeekOrigin origin) => throw new NotSupportedException();

    public override void SetLength(long value) => throw new NotSupportedException();

    public override void Write(byte[] buffer, int offset, int count) => throw new NotSupportedException();
}
