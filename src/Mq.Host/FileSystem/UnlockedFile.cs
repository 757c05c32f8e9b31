using System.Runtime.InteropServices;
using System.Text;
using Microsoft.Win32.SafeHandles;

namespace Mq.Host.FileSystem;

/// <summary>
/// Opens other programs' files for reading. On Unix, .NET takes a shared <c>flock</c> on every file that it opens by
/// path, which blocks a writer that locks its log, and fails while that writer has the lock.
/// </summary>
internal static class UnlockedFile
{
    // O_RDONLY is 0, and this is O_CLOEXEC.
    private static readonly int OpenFlags = OperatingSystem.IsLinux() ? 0x80000 : 0x1000000;

    private const int NoSuchFile = 2; // ENOENT
    private const int Interrupted = 4; // EINTR
    private const int NotAFolder = 20; // ENOTDIR

    /// <summary>A stream with no buffer of its own.</summary>
    /// <exception cref="FileNotFoundException">There is no such file.</exception>
    /// <exception cref="IOException">It cannot be opened for another reason.</exception>
    public static FileStream OpenRead(string path)
    {
        if (Directory.Exists(path))
            throw new IOException($"'{path}' is a folder.");
        if (OperatingSystem.IsLinux() || OperatingSystem.IsMacOS())
            return new FileStream(OpenDescriptor(path), FileAccess.Read, bufferSize: 0);
        const FileShare Sharing = FileShare.ReadWrite | FileShare.Delete;
        return new FileStream(path, FileMode.Open, FileAccess.Read, Sharing, bufferSize: 0);
    }

    private static SafeFileHandle OpenDescriptor(string path)
    {
        var name = Encoding.UTF8.GetBytes(Path.GetFullPath(path) + '\0');
        while (true)
        {
            var descriptor = Open(name, OpenFlags);
            if (descriptor >= 0)
                return new SafeFileHandle(descriptor, ownsHandle: true);
            var error = Marshal.GetLastPInvokeError();
            var message = $"{Marshal.GetPInvokeErrorMessage(error)}: '{path}'.";
            if (error is NoSuchFile or NotAFolder)
                throw new FileNotFoundException(message, path);
            if (error != Interrupted)
                throw new IOException(message);
        }
    }

    [DllImport("libc", EntryPoint = "open", SetLastError = true)]
    private static extern int Open(byte[] path, int flags);
}
