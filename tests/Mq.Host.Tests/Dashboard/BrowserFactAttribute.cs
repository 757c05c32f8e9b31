using System.Runtime.CompilerServices;

namespace Mq.Host.Tests.Dashboard;

/// <summary>A test that needs Chromium, and is skipped without it.</summary>
[AttributeUsage(AttributeTargets.Method)]
internal sealed class BrowserFactAttribute : FactAttribute
{
    public BrowserFactAttribute([CallerMemberName] string test = "")
    {
        if (Chromium is not null)
            return;
        Skip = "no chromium on PATH; install it to test the dashboard";
        // dotnet test prints a skipped test's name, but not its reason.
        DisplayName = $"{test} ({Skip})";
    }

    public static string? Chromium { get; } = (
        from name in "chromium chromium-browser google-chrome chrome.exe".Split(' ')
        from folder in (Environment.GetEnvironmentVariable("PATH") ?? "").Split(Path.PathSeparator, StringSplitOptions.RemoveEmptyEntries)
        select Path.Combine(folder, name)).FirstOrDefault(File.Exists);
}
