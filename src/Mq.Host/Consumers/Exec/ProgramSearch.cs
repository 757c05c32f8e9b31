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
        if (HasFolder(program))
        {
            var path = Path.GetFullPath(program, folder);
            throw new DeliveryException($"Cannot run {path}: it does not exist, or is not executable.");
        }
        throw new DeliveryException(
            $"Cannot run '{program}': it is not on the PATH. "
                + $"A program beside the configuration is written ./{program}"
        );
    }

    public static string? Find(string program, string folder)
    {
        var folders = HasFolder(program) ? [folder] : SplitVariable("PATH");
        var needsExtension = OperatingSystem.IsWindows() && !Path.HasExtension(program);
        string[] extensions = needsExtension ? SplitVariable("PATHEXT") : [""];
        return folders
            .SelectMany(candidate => extensions.Select(extension => Path.Combine(candidate, program + extension)))
            .Select(path => Path.GetFullPath(path, folder))
            .FirstOrDefault(IsExecutable);
    }

    private static bool HasFolder(string program) => Path.GetFileName(program) != program;

    private static string[] SplitVariable(string variable)
    {
        var list = Environment.GetEnvironmentVariable(variable) ?? "";
        return list.Split(Path.PathSeparator, StringSplitOptions.RemoveEmptyEntries);
    }

    private static bool IsExecutable(string path)
    {
        if (!File.Exists(path))
            return false;
        return OperatingSystem.IsWindows() || (File.GetUnixFileMode(path) & AnyExecute) != 0;
    }
}
