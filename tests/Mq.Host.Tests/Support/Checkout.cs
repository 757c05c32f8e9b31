namespace Mq.Host.Tests;

/// <summary>The clone that the tests were built in.</summary>
internal static class Checkout
{
    private static readonly string Project = Path.GetFullPath("../../..", AppContext.BaseDirectory);

    public static string PathOf(string relative) => Path.GetFullPath($"../../{relative}", Project);

    /// <summary>The program that another project built, in the same configuration.</summary>
    public static string Program(string project) =>
        Path.Combine(
            PathOf(project),
            Path.GetRelativePath(Project, AppContext.BaseDirectory),
            Path.GetFileName(project) + ".dll"
        );
}
