using Microsoft.Win32.SafeHandles;
using Mq.Commands;

namespace Mq.Host.Cli;

/// <summary>Standard output for a command that may have no end of its own.</summary>
internal static class StandardOutput
{
    private const int BrokenPipe = 32;

    /// <summary>Runs <paramref name="write"/> until it ends, or nothing reads the output any more, as after <c>| head</c>.</summary>
    public static async Task<CommandResult> FollowAsync(Func<Stream, Task> write)
    {
        await using var output = Open();
        try
        {
            await write(output);
        }
        catch (Exception e)
            when (!OperatingSystem.IsWindows() && e.GetBaseException() is IOException { HResult: BrokenPipe })
        {
            // The reader has all that it wants.
        }
        return new CommandResult("");
    }

    // The console's stream hides a broken pipe; a file stream would not share a file's offset with other writers.
    private static Stream Open()
    {
        if (OperatingSystem.IsWindows() || !Console.IsOutputRedirected)
            return Console.OpenStandardOutput();
        var pipe = new FileStream(new SafeFileHandle(1, ownsHandle: false), FileAccess.Write, bufferSize: 0);
        if (!pipe.CanSeek)
            return pipe;
        pipe.Dispose();
        return Console.OpenStandardOutput();
    }
}
