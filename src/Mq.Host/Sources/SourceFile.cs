using System.Security.Cryptography;
using Microsoft.Win32.SafeHandles;
using Mq.Host.FileSystem;

namespace Mq.Host.Sources;

/// <summary>An open file. It stays readable when it is renamed or deleted.</summary>
internal sealed class SourceFile : IDisposable
{
    public const int SampleBytes = 1024;

    private readonly SafeFileHandle _handle;

    private SourceFile(FileStream stream, string path)
    {
        RealPath = Folders.RealPath(path);
        Stream = stream;
        _handle = stream.SafeFileHandle;
        Identity = FileIdentity.Of(_handle);
    }

    public FileStream Stream { get; }

    /// <summary>Where the file was when it was opened, with no link in the path.</summary>
    public string RealPath { get; }

    public string Identity { get; }

    /// <summary>Null where the file system does not say.</summary>
    public DateTime? Born => FileIdentity.BirthOf(Identity);

    public long Length => RandomAccess.GetLength(_handle);

    public DateTime Modified => File.GetLastWriteTimeUtc(_handle);

    /// <summary>Null if there is no such file.</summary>
    public static SourceFile? Open(string path)
    {
        if (!File.Exists(path))
            return null;
        try
        {
            var stream = UnlockedFile.OpenRead(path);
            if (stream.CanSeek)
                return new SourceFile(stream, path);
            stream.Dispose();
            throw new IOException("it is not a regular file. Feed a pipe to: mq send QUEUE --file -");
        }
        catch (Exception e) when (e is FileNotFoundException or DirectoryNotFoundException)
        {
            return null;
        }
    }

    /// <summary>Null if the file is missing, or cannot be opened.</summary>
    public static SourceFile? OpenIfReadable(string path) => OpenIf(path, _ => true);

    /// <summary>Null unless the file can be opened and is wanted.</summary>
    public static SourceFile? OpenIf(string path, Func<SourceFile, bool> isWanted)
    {
        SourceFile? file = null;
        try
        {
            file = Open(path);
            if (file is not null && isWanted(file))
                return file;
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException)
        {
            // This is someone else's file in the same folder.
        }
        file?.Dispose();
        return null;
    }

    /// <summary>The first of the files that can be opened and is wanted, or null.</summary>
    public static SourceFile? OpenFirst(IEnumerable<FileInfo> candidates, Func<SourceFile, bool> isWanted) =>
        candidates.Select(candidate => OpenIf(candidate.FullName, isWanted)).FirstOrDefault(file => file is not null);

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
