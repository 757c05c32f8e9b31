using System.Runtime.CompilerServices;

namespace Mq.Host.Tests;

/// <summary>A test that needs Linux and a program, and is skipped without them.</summary>
[AttributeUsage(AttributeTargets.Method)]
internal sealed class ToolFactAttribute : FactAttribute
{
    public ToolFactAttribute(string tool, [CallerMemberName] string test = "")
    {
        if (
            OperatingSystem.IsLinux()
            && (Environment.GetEnvironmentVariable("PATH") ?? "")
                .Split(':')
                .Any(folder => File.Exists(Path.Combine(folder, tool)))
        )
            return;
        Skip = $"needs Linux, with {tool} on PATH";
        DisplayName = $"{test} ({Skip})";
    }
}
