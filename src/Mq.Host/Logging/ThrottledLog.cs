using Mq.Formatting;

namespace Mq.Host.Logging;

/// <summary>Logs warnings that hold users' text, at most a hundred a second.</summary>
/// <param name="log">Where they go.</param>
/// <param name="overflowNotice">Logged once in each second in which some were left out.</param>
internal sealed class ThrottledLog(ILogger log, string overflowNotice)
{
    private readonly LogThrottle _throttle = new(maxPerSecond: 100, TimeProvider.System);

    public void Warn(string line)
    {
        var verdict = _throttle.Next();
        if (verdict != LogThrottle.Verdict.LeaveOut)
            log.LogWarning("{Warning}", Terminal.Escape(verdict == LogThrottle.Verdict.Log ? line : overflowNotice));
    }
}
