using System.Security.Cryptography;
using Microsoft.Win32.SafeHandles;
using Mq.Host.FileSystem;

namespace Mq.Host.Sources;

/// <summary>An open file. It stays readable when it is renamed or deleted.</summary>
internal sealed class SourceFile : IDisposable
{
    private const int SampleBytes = 1024;

    private readonly SafeFileHandle _handle;

    private SourceFile(FileStream stream)
    {
        (Stream, _handle) = (stream, stream.SafeFileHandle);
        Identity = FileIdentity.Of(_handle);
    }

    public FileStream Stream { get; }

    public string Identity { get; }

    public long Length => RandomAccess.GetLength(_handle);

    public DateTime Modified => File.GetLastWriteTimeUtc(_handle);

    /// <summary>Null if there is no such file.</summary>
    public static SourceFile? Open(string path)
    {
        if (!File.Exists(path))
            return null;
        try
        {
            var stream = new FileStream(
                path,
                FileMode.Open,
                FileAccess.Read,
                FileShare.ReadWrite | FileShare.Delete,
                bufferSize: 0
            );
            if (stream.CanSeek)
                return new SourceFile(stream);
            stream.Dispose();
            throw new IOException("it is not a regular file. Feed a pipe to: mq send QUEUE --file -");
        }
        catch (Exception e) when (e is FileNotFoundException or DirectoryNotFoundException)
        {
            return null;
        }
    }

    /// <summary>SHA-256 of the first and the last KiB before <paramref name="offset"/>, or null if the file is shorter.</summary>
    public string? Fingerprint(long offset)
    {
        var size = (int)Math.Min(offset, SampleBytes);
        Span<byte> sample = stackalloc byte[2 * size];
        return Fill(sample[..size], 0) == size && Fill(sample[size..], offset - size) == size
            ? Convert.ToHexStringLower(SHA256.HashData(sample))
            : null;
    }

    /// <summary>Enough of the first bytes to tell the encoding.</summary>
    public byte[] Start()
    {
        var start = new byte[4];
        return start[..Fill(start, 0)];
    }

    public void Dispose() => Stream.Dispose();

    private int Fill(Span<byte> buffer, long offset)
    {
        var filled = 0;
        while (
            filled < buffer.Length && RandomAccess.Read(_handle, buffer[filled..], offset + filled) is > 0 and var count
        )
            filled += count;
        return filled;
    }
}
