using System.ComponentModel;
using System.Diagnostics;
using System.Runtime.InteropServices;

namespace Mq.Host.Consumers;

/// <summary>Starts a program with no shell, and ends it with all that it has started.</summary>
internal static class ChildProcess
{
    private const int SigKill = 9;

    // In a session of its own, a child does not get the terminal's Ctrl-C, and so can finish; and its orphans can be found.
    private static readonly string? NewSession = OperatingSystem.IsLinux() ? Find("setsid", "/") : null;

    static ChildProcess() => BrokenPipeSignal.CatchInsteadOfIgnoring();

    /// <exception cref="DeliveryException">The program is missing or cannot be run.</exception>
    public static Process Start(IReadOnlyList<string> command, string folder, Action<IDictionary<string, string?>> setEnvironment)
    {
        var program = Find(command[0], folder) ?? throw new DeliveryException(HasFolder(command[0])
            ? $"Cannot run {Path.GetFullPath(command[0], folder)}: it does not exist, or is not executable."
            : $"Cannot run '{command[0]}': it is not on the PATH. A program beside the configuration is written ./{command[0]}");
        var start = new ProcessStartInfo(NewSession ?? program, NewSession is null ? command.Skip(1) : [program, .. command.Skip(1)])
        {
            WorkingDirectory = folder,
            RedirectStandardInput = true,
            RedirectStandardOutput = true,
            RedirectStandardError = true,
        };
        setEnvironment(start.Environment);
        try
        {
            return Process.Start(start)!;
        }
        catch (Win32Exception e)
        {
            throw new DeliveryException($"Cannot run {program}: {e.Message}", e);
        }
    }

    public static void KillTree(Process process)
    {
        try
        {
            process.Kill(entireProcessTree: true);
        }
        finally
        {
            if (NewSession is not null)
                _ = Kill(-process.Id, SigKill);
        }
    }

    private static bool HasFolder(string program) => Path.GetFileName(program) != program;

    // Process.Start would look in the host's own folder and its current one first.
    private static string? Find(string program, string folder)
    {
        var folders = HasFolder(program) ? [folder] : Split("PATH");
        string[] endings = OperatingSystem.IsWindows() && !Path.HasExtension(program) ? Split("PATHEXT") : [""];
        return folders.SelectMany(place => endings.Select(ending => Path.GetFullPath(Path.Combine(place, program + ending), folder))).FirstOrDefault(IsExecutable);
    }

    private static string[] Split(string variable) =>
        (Environment.GetEnvironmentVariable(variable) ?? "").Split(Path.PathSeparator, StringSplitOptions.RemoveEmptyEntries);

    private static bool IsExecutable(string path) => File.Exists(path) && (OperatingSystem.IsWindows()
        || (File.GetUnixFileMode(path) & (UnixFileMode.UserExecute | UnixFileMode.GroupExecute | UnixFileMode.OtherExecute)) != 0);

    [DllImport("libc", EntryPoint = "kill")]
    private static extern int Kill(int pid, int signal);
}
