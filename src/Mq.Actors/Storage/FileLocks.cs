namespace Mq.Storage;

/// <summary>Reads the errors of opening a file with <see cref="FileShare.None"/>.</summary>
internal static class FileLocks
{
    // These are how each system says that another process has locked a file.
    private const int LinuxWouldBlock = 11;
    private const int MacOSWouldBlock = 35;
    private const int WindowsSharingViolation = unchecked((int)0x80070020);

    public static bool IsHeldByAnother(IOException error) =>
        error.HResult is LinuxWouldBlock or MacOSWouldBlock or WindowsSharingViolation;
}
