using System.Globalization;

namespace Mq.Host.Consumers.Exec;

/// <summary>A running process, as Linux's /proc shows it. Its start time tells it from a later one of its id.</summary>
internal sealed record ProcessEntry(int Id, int Parent, int Group, int Session, long StartTime)
{
    /// <summary>The host. Null where there is no /proc, or where it shows another PID namespace.</summary>
    public static ProcessEntry? Host { get; } = ReadHost();

    public bool IsRunning => Read(Id)?.StartTime == StartTime;

    public static IEnumerable<ProcessEntry> ReadAll()
    {
        foreach (var folder in Directory.EnumerateDirectories("/proc"))
        {
            if (int.TryParse(Path.GetFileName(folder), out var id) && Read(id) is { } entry)
                yield return entry;
        }
    }

    /// <summary>Returns null if the process has ended, even if it has not been reaped.</summary>
    public static ProcessEntry? Read(int id)
    {
        var stat = ReadFile(id, "stat");
        if (stat.Length == 0)
            return null;
        // The fields follow the program's name, which is in brackets and may hold any character. See proc_pid_stat(5).
        var fields = stat[(stat.LastIndexOf(')') + 2)..].Split(' ');
        if (fields[0] is "Z" or "X")
            return null;
        return new ProcessEntry(id, (int)Field(1), (int)Field(2), (int)Field(3), StartTime: Field(19));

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
