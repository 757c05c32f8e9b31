using System.IO.Compression;
using System.Text;

namespace Mq.Host.Tests;

/// <summary>Compresses requests' bodies.</summary>
internal static class Compressed
{
    public static byte[] Gzip(string text) => As("gzip", Encoding.UTF8.GetBytes(text));

    /// <summary>The format is a <c>Content-Encoding</c>, or <c>raw</c> for deflate without its zlib wrapper.</summary>
    public static byte[] As(string format, byte[] bytes)
    {
        using var compressed = new MemoryStream();
        using (var compressor = Open(format, compressed))
            compressor.Write(bytes);
        return compressed.ToArray();
    }

    private static Stream Open(string format, Stream output) =>
        format switch
        {
            "gzip" => new GZipStream(output, CompressionLevel.Optimal),
            "deflate" => new ZLibStream(output, CompressionLevel.Optimal),
            "br" => new BrotliStream(output, CompressionLevel.Optimal),
            _ => new DeflateStream(output, CompressionLevel.Optimal),
        };
}
