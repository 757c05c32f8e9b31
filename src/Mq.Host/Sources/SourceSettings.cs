using System.Text;

namespace Mq.Host.Sources;

/// <summary>The keys under a queue's <c>source</c>.</summary>
/// <param name="Path">The file's full path.</param>
/// <param name="Encoding">Null detects it.</param>
/// <param name="FlushAfter">
/// How long the file must be quiet before a last line is published without its line end. Null means never.
/// </param>
internal sealed record SourceSettings(string Path, Encoding? Encoding = null, TimeSpan? FlushAfter = null)
{
    /// <summary>
    /// How often a quiet file is looked at. Polling works on network and container mounts, where change events do not.
    /// </summary>
    public TimeSpan PollInterval { get; init; } = TimeSpan.FromMilliseconds(500);

    /// <summary>How long an editor gets to finish saving, and a writer to leave a file that was rotated.</summary>
    public TimeSpan SettleTime { get; init; } = TimeSpan.FromSeconds(1);
}
