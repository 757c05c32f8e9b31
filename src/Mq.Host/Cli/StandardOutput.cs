using Microsoft.Win32.SafeHandles;
using Mq.Commands;

namespace Mq.Host.Cli;

/// <summary>Standard output for a command that may have no end of its own.</summary>
internal static class StandardOutput
{
    private const int FileDescriptor = 1;
    private const int BrokenPipeErrno = 32;

    /// <summary>
    /// Runs <paramref name="write"/> until it ends, or nothing reads the output any more, as after <c>| head</c>.
    /// </summary>
    public static async Task<CommandResult> FollowAsync(Func<Stream, Task> write)
    {
        await using var output = Open();
        try
        {
            await write(output);
        }
        catch (Exception e) when (IsBrokenPipe(e))
        {
            // The reader has all that it wants.
        }
        return new CommandResult("");
    }

    private static bool IsBrokenPipe(Exception error) =>
        !OperatingSystem.IsWindows() && error.GetBaseException() is IOException { HResult: BrokenPipeErrno };

    // The console's stream hides a broken pipe, so a pipe gets a file stream. A file does not, since a file stream
    // would not share its offset with other writers.
    private static Stream Open()
    {
        if (OperatingSystem.IsWindows() || !Console.IsOutputRedirected)
            return Console.OpenStandardOutput();
        var handle = new SafeFileHandle(FileDescriptor, ownsHandle: false);
        var stream = new FileStream(handle, FileAccess.Write, bufferSize: 0);
        var isPipe = !stream.CanSeek;
        if (isPipe)
            return stream;
        stream.Dispose();
        return Console.OpenStandardOutput();
    }
}
