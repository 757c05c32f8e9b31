using System.Text.RegularExpressions;

namespace Mq.Host.Tests.Crashes;

/// <summary>
/// A call on a descriptor, from the output of <c>strace -f -y</c>. It began and returned at the lines
/// <paramref name="When"/>.
/// </summary>
internal sealed partial record SystemCall(string Name, string Target, string Text, Between When, bool Succeeded)
{
    public bool OnLog => Target.EndsWith("mq.db-wal", StringComparison.Ordinal);

    public bool OnSocket => Target.StartsWith("socket:", StringComparison.Ordinal);

    public bool IsFlush => Name is "fsync" or "fdatasync";

    /// <summary>A call that another thread interrupts takes two lines, which this joins.</summary>
    public static List<SystemCall> Parse(IEnumerable<string> trace)
    {
        List<SystemCall> calls = [];
        Dictionary<string, int> latest = [];
        foreach (var (number, line) in trace.Index())
        {
            var (match, succeeded) = (Start().Match(line), Success().IsMatch(line));
            var thread = match.Groups["thread"].Value;
            if (match.Groups["name"].Success)
            {
                latest[thread] = calls.Count;
                calls.Add(
                    new SystemCall(
                        match.Groups["name"].Value,
                        match.Groups["target"].Value,
                        line,
                        new Between(number, number),
                        succeeded
                    )
                );
            }
            else if (
                latest.Remove(thread, out var at)
                && calls[at].Name == match.Groups["resumed"].Value
                && !calls[at].Succeeded
            )
                calls[at] = calls[at] with { When = calls[at].When with { Latest = number }, Succeeded = succeeded };
        }
        return calls;
    }

    [GeneratedRegex(@"^(?<thread>\d+) +(?:(?<name>\w+)\(\d+<(?<target>[^>]*)>|<\.\.\. (?<resumed>\w+) resumed>)")]
    private static partial Regex Start();

    [GeneratedRegex(@"\) += \d+$", RegexOptions.RightToLeft)]
    private static partial Regex Success();
}
