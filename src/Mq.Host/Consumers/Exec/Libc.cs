using System.Runtime.InteropServices;

namespace Mq.Host.Consumers.Exec;

/// <summary>The system calls for running commands that .NET does not offer.</summary>
internal static class Libc
{
    public const int SigKill = 9;
    public const int SigPipe = 13;
    public const int SigTerm = 15;

    private const int CloseOnExec = 0x80000; // O_CLOEXEC

    [DllImport("libc", EntryPoint = "kill")]
    public static extern int Kill(int pid, int signal);

    [DllImport("libc", EntryPoint = "signal")]
    public static extern nint Signal(int signal, nint handler);

    [DllImport("libc", EntryPoint = "fcntl", SetLastError = true)]
    public static extern int Fcntl(int descriptor, int command, int argument);

    [DllImport("libc", EntryPoint = "dup2", SetLastError = true)]
    public static extern int Dup2(int from, int to);

    [DllImport("libc", EntryPoint = "close")]
    public static extern int Close(int descriptor);

    [DllImport("libc", EntryPoint = "memfd_create", SetLastError = true)]
    public static extern int MemfdCreate(byte[] name, uint flags);

    /// <summary>Returns the result of a system call, or throws if the call failed.</summary>
    public static int Check(int result)
    {
        if (result < 0)
            throw new IOException(Marshal.GetLastPInvokeErrorMessage());
        return result;
    }

    /// <summary>Returns the end to read from and the end to write to. No command inherits them.</summary>
    public static int[] OpenPipe()
    {
        var ends = new int[2];
        Check(Pipe2(ends, CloseOnExec));
        return ends;
    }

    [DllImport("libc", EntryPoint = "pipe2", SetLastError = true)]
    private static extern int Pipe2([Out] int[] ends, int flags);
}
