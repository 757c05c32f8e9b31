namespace Mq.Host.Consumers.Exec;

/// <summary>Finds a command's program. Process.Start would look in the host's own and current folders first.</summary>
internal static class ProgramSearch
{
    private const UnixFileMode AnyExecute =
        UnixFileMode.UserExecute | UnixFileMode.GroupExecute | UnixFileMode.OtherExecute;

    /// <exception cref="DeliveryException">The program is missing or is not executable.</exception>
    public static string Require(string program, string folder)
    {
        if (Find(program, folder) is { } found)
            return found;
        throw new DeliveryException(
            HasFolder(program)
                ? $"Cannot run {Path.GetFullPath(program, folder)}: it does not exist, or is not executable."
                : $"Cannot run '{program}': it is not on the PATH. "
                    + $"A program beside the configuration is written ./{program}"
        );
    }

    public static string? Find(string program, string folder)
    {
        var folders = HasFolder(program) ? [folder] : Split("PATH");
        string[] endings = OperatingSystem.IsWindows() && !Path.HasExtension(program) ? Split("PATHEXT") : [""];
        return folders
            .SelectMany(place => endings.Select(ending => Path.Combine(place, program + ending)))
            .Select(path => Path.GetFullPath(path, folder))
            .FirstOrDefault(IsExecutable);
    }

    private static bool HasFolder(string program) => Path.GetFileName(program) != program;

    private static string[] Split(string variable)
    {
        var list = Environment.GetEnvironmentVariable(variable) ?? "";
        return list.Split(Path.PathSeparator, StringSplitOptions.RemoveEmptyEntries);
    }

    private static bool IsExecutable(string path) =>
        File.Exists(path) && (OperatingSystem.IsWindows() || (File.GetUnixFileMode(path) & AnyExecute) != 0);
}
