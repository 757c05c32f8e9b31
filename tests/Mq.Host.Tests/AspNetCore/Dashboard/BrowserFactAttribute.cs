using System.Runtime.CompilerServices;
using Mq.Testing;

namespace Mq.Host.Tests.AspNetCore.Dashboard;

/// <summary>A test that needs Chromium, and perhaps PostgreSQL, and is skipped without them.</summary>
[AttributeUsage(AttributeTargets.Method)]
internal sealed class BrowserFactAttribute : FactAttribute
{
    public BrowserFactAttribute(bool postgres = false, [CallerMemberName] string test = "")
    {
        Skip =
            Chromium is null ? "no chromium on PATH; install it to test the dashboard"
            : postgres ? PostgresServer.Missing
            : null;
        // dotnet test prints a skipped test's name, but not its reason.
        if (Skip is not null)
            DisplayName = $"{test} ({Skip})";
    }

    public static string? Chromium { get; } =
        (
            from name in "chromium chromium-browser google-chrome chrome.exe".Split(' ')
            from folder in (Environment.GetEnvironmentVariable("PATH") ?? "").Split(
                Path.PathSeparator,
                StringSplitOptions.RemoveEmptyEntries
            )
            select Path.Combine(folder, name)
        ).FirstOrDefault(File.Exists);
}
