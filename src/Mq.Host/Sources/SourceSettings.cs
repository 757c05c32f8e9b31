using Mq.Host.Formats;
using Mq.Host.Text;

namespace Mq.Host.Sources;

/// <summary>The keys under a queue's <c>source</c>.</summary>
/// <param name="Path">The file's full path, which may have wildcards.</param>
internal sealed record SourceSettings(string Path)
{
    public InputOptions Input { get; init; } = new("source.");

    /// <summary>
    /// How long the file must be quiet before a last record is published without its end. Null means never.
    /// </summary>
    public TimeSpan? FlushAfter { get; init; }

    /// <summary>
    /// How often a quiet file is looked at. Polling works on network and container mounts, where change events do not.
    /// </summary>
    public TimeSpan PollInterval { get; init; } = TimeSpan.FromMilliseconds(500);

    /// <summary>How long an editor gets to finish saving, and a writer to leave a file that was rotated.</summary>
    public TimeSpan SettleTime { get; init; } = TimeSpan.FromSeconds(1);

    /// <summary>What the end of a file means once it has been quiet for so long.</summary>
    public InputEnd EndAfter(TimeSpan quiet)
    {
        if (quiet >= FlushAfter)
            return InputEnd.Final;
        // With flush-after, the user has said how long a record of several lines may pause.
        var pause = Input.RecordStart is null ? SettleTime : FlushAfter ?? SettleTime;
        return quiet >= pause ? InputEnd.Paused : InputEnd.ForNow;
    }

    /// <summary>The reason for waiting that a user is shown; null if the record will end by itself.</summary>
    public string? Describe(Unfinished? record)
    {
        if (record is not { Missing: not null } waiting)
            return null;
        return FlushAfter is null
            ? $"line {waiting.Line} is waiting for {waiting.Missing}. End it, or set source.flush-after."
            : $"line {waiting.Line} is waiting for {waiting.Missing}, or for source.flush-after.";
    }
}
