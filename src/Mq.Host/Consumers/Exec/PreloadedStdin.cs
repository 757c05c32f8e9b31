using System.Diagnostics;
using Microsoft.Win32.SafeHandles;

namespace Mq.Host.Consumers.Exec;

/// <summary>
/// Starts a process whose stdin holds the whole body already. A pipe that is written to afterwards would end early if
/// the host died, and its reader could not tell that from the end of the body.
/// </summary>
internal static class PreloadedStdin
{
    private const int Stdin = 0;
    private const int GetDescriptorFlags = 1; // F_GETFD
    private const int DuplicateCloseOnExec = 1030; // F_DUPFD_CLOEXEC
    private const int SetPipeSize = 1031; // F_SETPIPE_SZ
    private const int GetPipeSize = 1032; // F_GETPIPE_SZ
    private const int FirstAfterStderr = 3;
    private const uint CloseOnExec = 1; // MFD_CLOEXEC

    private static readonly byte[] Name = [.. "mq-body\0"u8];
    private static readonly Lock Swapping = new();
    private static readonly int HostStdin = OperatingSystem.IsLinux() ? SaveHostStdin() : -1;

    public static bool IsSupported => HostStdin >= 0;

    public static Process Start(ProcessStartInfo start, ReadOnlySpan<byte> body)
    {
        using var stdin = FillPipe(body) ?? FillMemoryFile(body);
        // Process.Start gives a child either a pipe or the host's own stdin, which a running host never reads.
        lock (Swapping)
        {
            Libc.Check(Libc.Dup2((int)stdin.DangerousGetHandle(), Stdin));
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

    /// <summary>Returns the end to read from, or null if Linux gives no pipe that large.</summary>
    private static SafeFileHandle? FillPipe(ReadOnlySpan<byte> body)
    {
        var ends = Libc.OpenPipe();
        var reading = new SafeFileHandle(ends[0], ownsHandle: true);
        using var writing = new SafeFileHandle(ends[1], ownsHandle: true);
        var fits =
            Libc.Fcntl(ends[1], GetPipeSize, 0) >= body.Length
            || Libc.Fcntl(ends[1], SetPipeSize, body.Length) >= body.Length;
        if (!fits)
        {
            reading.Dispose();
            return null;
        }
        using var pipe = new FileStream(writing, FileAccess.Write, bufferSize: 0);
        pipe.Write(body);
        return reading;
    }

    private static SafeFileHandle FillMemoryFile(ReadOnlySpan<byte> body)
    {
        var file = new SafeFileHandle(Libc.Check(Libc.MemfdCreate(Name, CloseOnExec)), ownsHandle: true);
        RandomAccess.Write(file, body, fileOffset: 0);
        return file;
    }

    private static int SaveHostStdin()
    {
        // If the host was started with stdin closed, descriptor 0 is now the runtime's, and marked close-on-exec.
        var isInherited = Libc.Fcntl(Stdin, GetDescriptorFlags, 0) == 0;
        return isInherited ? Libc.Fcntl(Stdin, DuplicateCloseOnExec, FirstAfterStderr) : -1;
    }
}
