using System.Diagnostics;
using Microsoft.Win32.SafeHandles;

namespace Mq.Host.Consumers;

/// <summary>
/// Starts a process whose stdin is a file in memory, complete before the start. A pipe would end early if the host
/// died while writing to it, and its reader could not tell that from the end of the body.
/// </summary>
internal static class MemoryStdin
{
    private const int Stdin = 0;
    private const int GetDescriptorFlags = 1; // F_GETFD
    private const int DuplicateCloseOnExec = 1030; // F_DUPFD_CLOEXEC
    private const int FirstAfterStderr = 3;
    private const uint CloseOnExec = 1; // MFD_CLOEXEC

    private static readonly byte[] Name = [.. "mq-body\0"u8];
    private static readonly Lock Swapping = new();
    private static readonly int HostStdin = OperatingSystem.IsLinux() ? SaveHostStdin() : -1;

    public static bool IsSupported => HostStdin >= 0;

    public static Process Start(ProcessStartInfo start, ReadOnlySpan<byte> body)
    {
        var descriptor = Libc.Check(Libc.MemfdCreate(Name, CloseOnExec));
        using var file = new SafeFileHandle(descriptor, ownsHandle: true);
        RandomAccess.Write(file, body, fileOffset: 0);
        // Process.Start gives a child either a pipe or the host's own stdin, which a running host never reads.
        lock (Swapping)
        {
            Libc.Check(Libc.Dup2(descriptor, Stdin));
            try
            {
                return Process.Start(start)!;
            }
            finally
            {
                _ = Libc.Dup2(HostStdin, Stdin);
            }
        }
    }

    private static int SaveHostStdin()
    {
        // If the host was started with stdin closed, descriptor 0 is now the runtime's, and marked close-on-exec.
        var isInherited = Libc.Fcntl(Stdin, GetDescriptorFlags, 0) == 0;
        return isInherited ? Libc.Fcntl(Stdin, DuplicateCloseOnExec, FirstAfterStderr) : -1;
    }
}
