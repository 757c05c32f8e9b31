using Mq.Host.Text;

namespace Mq.Host.Formats;

/// <summary>The part of a file that becomes one message: a line, several lines, a JSON value or a CSV row.</summary>
/// <param name="FirstLine">The line that it begins in, from 1.</param>
/// <param name="LastLine">The line that it ends in.</param>
/// <param name="Body">The message's body in UTF-8. Empty if there is a <paramref name="Problem"/>.</param>
/// <param name="Problem">Why it cannot be a message, in a sentence that names its place.</param>
internal readonly record struct InputRecord(long FirstLine, long LastLine, byte[] Body, string? Problem = null)
{
    public static InputRecord Of(TextLine line) =>
        new(line.Number, line.Number, line.Problem is null ? line.Text : [], line.Problem);

    /// <summary>"line 3" or "lines 3-5".</summary>
    public static string NameLines(long first, long last) => first == last ? $"line {first}" : $"lines {first}-{last}";
}
