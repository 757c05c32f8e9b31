using System.Diagnostics;
using System.Runtime.InteropServices;

namespace Mq.Host.FileSystem;

/// <summary>
/// Appends lines to a file that other processes append to as well. .NET writes at the offset that it saw last, so they
/// take turns under a record lock. The calls of one process must not overlap, since they would share that lock.
/// </summary>
internal static class SharedFile
{
    private const int Unlock = 0; // F_ULOCK
    private const int TryLock = 2; // F_TLOCK
    private const int SetFlags = 4; // F_SETFL
    private const int LinuxAppend = 0x400; // O_APPEND
    private const int AccessDenied = 13; // EACCES
    private const int LinuxWouldBlock = 11;
    private const int MacOSWouldBlock = 35;

    // On Windows a lock keeps readers out, so it is on a byte that no file reaches.
    private const long WindowsLockOffset = long.MaxValue - 1;

    private static readonly TimeSpan LockTimeout = TimeSpan.FromSeconds(2);
    private static readonly TimeSpan LockRetryDelay = TimeSpan.FromMilliseconds(1);
    private static readonly ReadOnlyMemory<byte> Newline = "\n"u8.ToArray();

    /// <summary>Returns once the lines are on disk. It adds a newline to each.</summary>
    public static async Task AppendLinesAsync(string path, IEnumerable<ReadOnlyMemory<byte>> lines)
    {
        List<ReadOnlyMemory<byte>> pieces = [.. lines.SelectMany(line => new[] { line, Newline })];
        using var file = AppendFile.Open(path);
        if (file.CanSeek)
        {
            await AppendInTurnAsync(file, pieces);
        }
        else
        {
            foreach (var piece in pieces)
                file.Write(piece.Span);
        }
        file.Flush(flushToDisk: true);
    }

    private static async Task AppendInTurnAsync(FileStream file, List<ReadOnlyMemory<byte>> pieces)
    {
        var alwaysAppends = OperatingSystem.IsLinux() && Fcntl(DescriptorOf(file), SetFlags, LinuxAppend) == 0;
        var hasTurn = await WaitForTurnAsync(file);
        // A frozen process must not hold the others up where the system keeps each write whole and puts it at the end.
        if (!hasTurn && !(alwaysAppends && new DriveInfo(file.Name).DriveType != DriveType.Network))
            throw new IOException("another process keeps it locked.");
        // Out of turn, an open line may be one that is being written.
        if (hasTurn && AppendFile.EndsInTornLine(file))
            pieces.Insert(0, Newline);
        RandomAccess.Write(file.SafeFileHandle, pieces, file.Length);
        // The next process need not wait for the flush. After a failure, closing the file ends the turn.
        if (hasTurn)
            EndTurn(file);
    }

    private static async Task<bool> WaitForTurnAsync(FileStream file)
    {
        var started = Stopwatch.GetTimestamp();
        while (!TryBeginTurn(file))
        {
            if (Stopwatch.GetElapsedTime(started) > LockTimeout)
                return false;
            await Task.Delay(LockRetryDelay);
        }
        return true;
    }

    private static bool TryBeginTurn(FileStream file)
    {
        if (OperatingSystem.IsWindows())
        {
            try
            {
                file.Lock(WindowsLockOffset, length: 1);
                return true;
            }
            catch (IOException)
            {
                return false;
            }
        }
        if (LockFromHere(DescriptorOf(file), TryLock, length: 0) == 0)
            return true;
        // Any other error means that the file system has no locks, and a single host must still work there.
        return Marshal.GetLastPInvokeError() is not (AccessDenied or LinuxWouldBlock or MacOSWouldBlock);
    }

    private static void EndTurn(FileStream file)
    {
        if (OperatingSystem.IsWindows())
            file.Unlock(WindowsLockOffset, length: 1);
        else
            _ = LockFromHere(DescriptorOf(file), Unlock, length: 0);
    }

    private static int DescriptorOf(FileStream file) => (int)file.SafeFileHandle.DangerousGetHandle();

    // A length of zero reaches to the end, however the file grows. So any two of these locks overlap.
    [DllImport("libc", EntryPoint = "lockf", SetLastError = true)]
    private static extern int LockFromHere(int descriptor, int operation, nint length);

    [DllImport("libc", EntryPoint = "fcntl")]
    private static extern int Fcntl(int descriptor, int command, nint argument);
}
