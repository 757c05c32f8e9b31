using Mq.Formatting;

namespace Mq.Host.Logging;

/// <summary>Logs warnings that hold users' text, at most a hundred a second. For one caller at a time.</summary>
/// <param name="log">Where they go.</param>
/// <param name="overflow">Logged once in each second in which some were left out.</param>
internal sealed class LogThrottle(ILogger log, string overflow)
{
    private const int PerSecond = 100;

    private long _second;
    private int _count;

    public void Warn(string line)
    {
        var second = Environment.TickCount64 / 1000;
        (_second, _count) = (second, second == _second ? _count + 1 : 1);
        if (_count <= PerSecond + 1)
            log.LogWarning("{Warning}", Terminal.Escape(_count <= PerSecond ? line : overflow));
    }
}
