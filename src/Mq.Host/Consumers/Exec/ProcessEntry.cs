using System.Globalization;

namespace Mq.Host.Consumers.Exec;

/// <summary>
/// A running process, as Linux's /proc shows it. Its start time tells it from a later process with the same id.
/// </summary>
internal sealed record ProcessEntry(int Id, int Parent, int Group, int Session, long StartTime)
{
    // Where each field stands in /proc/PID/stat, counted from the one after the program's name. See proc_pid_stat(5).
    private const int StateField = 0;
    private const int ParentField = 1;
    private const int GroupField = 2;
    private const int SessionField = 3;
    private const int StartTimeField = 19;

    /// <summary>
    /// The host's own process. Null where there is no /proc, or where it shows another PID namespace.
    /// </summary>
    public static ProcessEntry? Host { get; } = ReadHost();

    public bool IsRunning => Read(Id)?.StartTime == StartTime;

    public static IEnumerable<ProcessEntry> ReadAll()
    {
        foreach (var folder in Directory.EnumerateDirectories("/proc"))
        {
            if (!int.TryParse(Path.GetFileName(folder), out var id))
                continue;
            if (Read(id) is { } entry)
                yield return entry;
        }
    }

    /// <summary>Returns null if the process has ended, even if it has not been reaped.</summary>
    public static ProcessEntry? Read(int id)
    {
        var stat = ReadFile(id, "stat");
        if (stat.Length == 0)
            return null;
        // The program's name is in brackets, and may hold any character.
        var afterName = stat.LastIndexOf(')') + ") ".Length;
        var fields = stat[afterName..].Split(' ');
        var isZombieOrDead = fields[StateField] is "Z" or "X";
        if (isZombieOrDead)
            return null;
        return new ProcessEntry(
            id,
            (int)Field(ParentField),
            (int)Field(GroupField),
            (int)Field(SessionField),
            Field(StartTimeField)
        );

        long Field(int index) => long.Parse(fields[index], CultureInfo.InvariantCulture);
    }

    /// <summary>A variable of the environment that the process was started with, if the host may see that.</summary>
    public string? ReadVariable(string name)
    {
        var prefix = name + "=";
        var variables = ReadFile(Id, "environ").Split('\0');
        var found = Array.Find(variables, variable => variable.StartsWith(prefix, StringComparison.Ordinal));
        return found?[prefix.Length..];
    }

    private static ProcessEntry? ReadHost()
    {
        var id = Environment.ProcessId;
        if (!OperatingSystem.IsLinux() || new FileInfo("/proc/self").LinkTarget != $"{id}")
            return null;
        return Read(id);
    }

    private static string ReadFile(int id, string name)
    {
        try
        {
            return File.ReadAllText($"/proc/{id}/{name}");
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException)
        {
            // The process has ended, or is another user's.
            return "";
        }
    }
}
