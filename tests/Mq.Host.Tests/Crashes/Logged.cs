namespace Mq.Host.Tests.Crashes;

/// <summary>Words of the host that these tests look for.</summary>
internal static class Logged
{
    public const string Restart = "It will resume by itself.";
    public const string Blame = "times while this handler ran.";
}
