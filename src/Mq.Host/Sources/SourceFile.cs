using System.Security.Cryptography;
using Microsoft.Win32.SafeHandles;
using Mq.Host.FileSystem;
using Mq.Host.Text;

namespace Mq.Host.Sources;

/// <summary>An open file. It stays readable when it is renamed or deleted.</summary>
internal sealed class SourceFile : IDisposable
{
    private const int SampleBytes = 1024;

    private readonly SafeFileHandle _handle;

    private SourceFile(FileStream stream)
    {
        Stream = stream;
        _handle = stream.SafeFileHandle;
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

    /// <summary>
    /// SHA-256 of the first and the last KiB before <paramref name="offset"/>, or null if the file is shorter.
    /// </summary>
    public string? Fingerprint(long offset)
    {
        var size = (int)Math.Min(offset, SampleBytes);
        Span<byte> sample = stackalloc byte[2 * size];
        var first = sample[..size];
        if (ReadAt(0, first) < size)
            return null;
        var last = sample[size..];
        if (ReadAt(offset - size, last) < size)
            return null;
        return Convert.ToHexStringLower(SHA256.HashData(sample));
    }

    /// <summary>Enough of the first bytes to tell the encoding.</summary>
    public byte[] ReadFirstBytes()
    {
        var bytes = new byte[TextEncodings.SniffedBytes];
        var count = ReadAt(0, bytes);
        return bytes[..count];
    }

    public void Dispose() => Stream.Dispose();

    /// <summary>Reads until the buffer is full or the file ends, and returns the number of bytes read.</summary>
    private int ReadAt(long offset, Span<byte> buffer)
    {
        var filled = 0;
        while (filled < buffer.Length)
        {
            var count = RandomAccess.Read(_handle, buffer[filled..], offset + filled);
            if (count == 0)
                break;
            filled += count;
        }
        return filled;
    }
}
