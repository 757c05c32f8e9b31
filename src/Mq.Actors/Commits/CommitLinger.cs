namespace Mq.Commits;

/// <summary>
/// Callers who have just been answered mostly ask again at once. A commit cut before they have would make them wait
/// for two flushes, so it lets them go first: not for a time, but for as long as they keep arriving.
/// </summary>
internal sealed class CommitLinger
{
    private const int QuietLooks = 8;

    private int _expected;
    private int _quiet;

    public void Answered(int callers) => (_expected, _quiet) = (callers, 0);

    public void Arrived() => (_expected, _quiet) = (Math.Max(0, _expected - 1), 0);

    /// <summary>Whether to give the thread pool another turn before the commit.</summary>
    public bool IsWorthATurn() => _expected > 0 && _quiet++ < QuietLooks;
}
