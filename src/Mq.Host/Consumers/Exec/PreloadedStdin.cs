using System.Diagnostics;
using Microsoft.Win32.SafeHandles;

namespace Mq.Host.Consumers.Exec;

/// <summary>
/// Starts a process whose stdin holds the whole body already. A pipe that is written to afterwards would end early if
/// the host died, and its reader could not tell that from the end of the body.
/// </summary>
internal static class PreloadedStdin
{
    private const int StdinDescriptor = 0;
    private const int GetDescriptorFlags = 1; // F_GETFD
    private const int DuplicateCloseOnExec = 1030; // F_DUPFD_CLOEXEC
    private const int SetPipeSize = 1031; // F_SETPIPE_SZ
    private const int GetPipeSize = 1032; // F_GETPIPE_SZ
    private const int FirstAfterStderr = 3;
    private const uint CloseOnExec = 1; // MFD_CLOEXEC

    private static readonly byte[] MemoryFileName = [.. "mq-body\0"u8];
    private static readonly Lock StdinSwap = new();

    // A copy of the host's own stdin, to put back after each start. It is negative if there is none.
    private static readonly int SavedHostStdin = OperatingSystem.IsLinux() ? SaveHostStdin() : -1;

    public static bool IsSupported => SavedHostStdin >= 0;

    public static Process Start(ProcessStartInfo start, ReadOnlySpan<byte> body)
    {
        using var stdin = FillPipe(body) ?? FillMemoryFile(body);
        // Process.Start gives a child either a pipe or the host's own stdin, which a running host never reads.
        // So the body stands in for the host's stdin while the child starts.
        lock (StdinSwap)
        {
            Libc.Check(Libc.Dup2((int)stdin.DangerousGetHandle(), StdinDescriptor));
            try
            {
                return Process.Start(start)!;
            }
            finally
            {
                _ = Libc.Dup2(SavedHostStdin, StdinDescriptor);
            }
        }
    }

    /// <summary>Returns the end to read from, or null if Linux gives no pipe that large.</summary>
    private static SafeFileHandle? FillPipe(ReadOnlySpan<byte> body)
    {
        var ends = Libc.OpenPipe();
        var readEnd = ends[0];
        var writeEnd = ends[1];
        var reading = new SafeFileHandle(readEnd, ownsHandle: true);
        using var writing = new SafeFileHandle(writeEnd, ownsHandle: true);
        var capacity = Libc.Fcntl(writeEnd, GetPipeSize, 0);
        if (capacity < body.Length)
            capacity = Libc.Fcntl(writeEnd, SetPipeSize, body.Length);
        if (capacity < body.Length)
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
        var descriptor = Libc.Check(Libc.MemfdCreate(MemoryFileName, CloseOnExec));
        var file = new SafeFileHandle(descriptor, ownsHandle: true);
        RandomAccess.Write(file, body, fileOffset: 0);
        return file;
    }

    private static int SaveHostStdin()
    {
        // If the host was started with stdin closed, descriptor 0 is now the runtime's, and marked close-on-exec.
        var isInherited = Libc.Fcntl(StdinDescriptor, GetDescriptorFlags, 0) == 0;
        return isInherited ? Libc.Fcntl(StdinDescriptor, DuplicateCloseOnExec, FirstAfterStderr) : -1;
    }
}
