namespace Mq.Settings;

/// <summary>Where a value was written. An application's configuration and a request have no file and no line.</summary>
internal readonly record struct Origin(string? File, int Line)
{
    public static Origin Unknown => default;

    /// <summary>The message, after as much of the file and the line as is known.</summary>
    public string Locate(string message)
    {
        var file = File is null ? "" : $"{File}: ";
        var line = Line > 0 ? $"line {Line}: " : "";
        return file + line + message;
    }
}
