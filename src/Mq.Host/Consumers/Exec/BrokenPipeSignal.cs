using System.Runtime.InteropServices;

namespace Mq.Host.Consumers.Exec;

/// <summary>Gives commands the default action for SIGPIPE, while the host goes on surviving it.</summary>
internal static class BrokenPipeSignal
{
    /// <summary>
    /// .NET ignores SIGPIPE, and a child would inherit that. A signal that is caught instead gets its default action
    /// back when the child starts its program.
    /// </summary>
    public static void CatchInsteadOfIgnoring()
    {
        if (OperatingSystem.IsWindows())
            return;
        // Managed code cannot run in a signal handler. getpid can, and has no effect.
        var doNothing = NativeLibrary.GetExport(NativeLibrary.GetMainProgramHandle(), "getpid");
        _ = Libc.Signal(Libc.SigPipe, doNothing);
    }
}
