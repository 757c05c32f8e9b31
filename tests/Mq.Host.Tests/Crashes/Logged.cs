namespace Mq.Host.Tests.Crashes;

/// <summary>Words of the host that these tests look for.</summary>
internal static class Logged
{
    public const string Restart = "It will resume by itself.";
    public const string Blame = "times while this handler ran.";
    public const string CutOff = "cut off from its cluster";

    /// <summary>How a start is refused when the process was frozen while it opened its journal.</summary>
    public static string[] Timeouts { get; } = ["timed out", "timeout", "time allotted"];
}
