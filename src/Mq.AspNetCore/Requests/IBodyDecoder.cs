namespace Mq.AspNetCore.Requests;

/// <summary>One step in decoding a request's body.</summary>
internal interface IBodyDecoder
{
    /// <summary>
    /// Writes the decoded bytes to <paramref name="output"/>, and stops early once that is past its limit.
    /// </summary>
    /// <exception cref="MqException">The bytes are not what the request says they are.</exception>
    void Decode(ArraySegment<byte> input, DecodedOutput output);
}

/// <summary>Counts decoded bytes and, if it has a buffer, keeps them.</summary>
internal sealed class DecodedOutput(int maxBytes, BodyBuffer? buffer = null)
{
    private const int ChunkBytes = 16 << 10;

    public int Length { get; private set; }

    public bool IsPastLimit => Length > maxBytes;

    /// <summary>Reads the stream to its end, or until the limit is passed.</summary>
    public void ReadFrom(Stream decoded)
    {
        Span<byte> chunk = stackalloc byte[ChunkBytes];
        while (!IsPastLimit)
        {
            var count = decoded.Read(chunk);
            if (count == 0)
                return;
            Length += count;
            buffer?.Append(chunk[..count], growTo: maxBytes);
        }
    }
}
