namespace Mq.Testing;

/// <summary>The variables that turn a check into its long form.</summary>
internal static class LongForm
{
    public static int? Setting(string name) =>
        Environment.GetEnvironmentVariable(name) is { Length: > 0 } text ? int.Parse(text) : null;
}
