using Mq.Formatting;

namespace Mq.Host.Logging;

/// <summary>Logs warnings that hold users' text, at most a hundred a second. It is not thread-safe.</summary>
/// <param name="log">Where they go.</param>
/// <param name="overflowNotice">Logged once in each second in which some were left out.</param>
internal sealed class LogThrottle(ILogger log, string overflowNotice)
{
    private const int MaxPerSecond = 100;

    private long _second;
    private int _count;

    public void Warn(string line)
    {
        var second = Environment.TickCount64 / 1000;
        if (second != _second)
        {
            _second = second;
            _count = 0;
        }
        _count++;
        if (_count <= MaxPerSecond)
            log.LogWarning("{Warning}", Terminal.Escape(line));
        else if (_count == MaxPerSecond + 1)
            log.LogWarning("{Warning}", Terminal.Escape(overflowNotice));
    }
}
