using System.Text;
using Mq.Host.FileSystem;
using Mq.Storage;

namespace Mq.Host.Audit;

/// <summary>
/// Lets one host at a time write an audit file, and one at a time keep its progress in a data folder. The file's lock
/// is a hidden file beside it, so that it outlasts rotation. That names the last host to have written.
/// </summary>
internal sealed class AuditFileLock : IDisposable
{
    private const int MaxWriterBytes = 64;

    private FileStream? _ofState;
    private FileStream? _ofFile;

    /// <exception cref="IOException">Another host has either lock.</exception>
    public static AuditFileLock Take(string path, string? stateFolder)
    {
        var taken = new AuditFileLock();
        try
        {
            taken._ofFile = LockBeside(Folders.RealPath(path));
            if (stateFolder is not null)
                taken._ofState = Lock(Path.Combine(stateFolder, "audit-file.lock"), "data-dir");
            return taken;
        }
        catch
        {
            taken.Dispose();
            throw;
        }
    }

    /// <summary>The id that the last holder left, or null if none has.</summary>
    public string? ReadLastWriter()
    {
        if (_ofFile is not { Length: > 0 })
            return null;
        var id = new byte[MaxWriterBytes];
        return Encoding.UTF8.GetString(id, 0, RandomAccess.Read(_ofFile.SafeFileHandle, id, fileOffset: 0));
    }

    public void SaveWriter(string id)
    {
        if (_ofFile is null)
            return;
        _ofFile.Write(Encoding.UTF8.GetBytes(id));
        _ofFile.SetLength(_ofFile.Position);
        _ofFile.Flush(flushToDisk: true);
    }

    public void Dispose()
    {
        _ofState?.Dispose();
        _ofFile?.Dispose();
    }

    private static FileStream? LockBeside(string path)
    {
        // Such as /dev/stdout, which is each process's own.
        if (path.StartsWith("/dev/", StringComparison.Ordinal) || path.StartsWith("/proc/", StringComparison.Ordinal))
            return null;
        var lockPath = Path.Combine(Path.GetDirectoryName(path)!, $".{Path.GetFileName(path)}.lock");
        try
        {
            return Lock(lockPath, "audit.file");
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException && IsFileOnly(path, lockPath))
        {
            return null;
        }
    }

    // A host may be allowed to write the file, but not to create another in its folder.
    private static bool IsFileOnly(string path, string lockPath) => File.Exists(path) && !File.Exists(lockPath);

    private static FileStream Lock(string path, string key)
    {
        Directory.CreateDirectory(Path.GetDirectoryName(path)!);
        try
        {
            return new FileStream(path, FileMode.OpenOrCreate, FileAccess.ReadWrite, FileShare.None, bufferSize: 0);
        }
        catch (IOException e) when (FileLocks.IsHeldByAnother(e))
        {
            throw new IOException($"Another Mq is using this {key}; give each host or node its own.", e);
        }
    }
}
