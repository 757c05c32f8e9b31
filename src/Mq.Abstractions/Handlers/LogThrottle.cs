namespace Mq;

/// <summary>Lets only so many log entries through in each second, so that a flood does not fill the log.</summary>
internal sealed class LogThrottle(int maxPerSecond, TimeProvider time)
{
    private readonly Lock _lock = new();
    private long _secondStart;
    private int _count;

    public enum Verdict
    {
        Log,

        /// <summary>
        /// It is the first that is left out in this second, so the log should say that there are more.
        /// </summary>
        LogNotice,

        LeaveOut,
    }

    public Verdict Next()
    {
        lock (_lock)
        {
            if (_count == 0 || time.GetElapsedTime(_secondStart) >= TimeSpan.FromSeconds(1))
            {
                _secondStart = time.GetTimestamp();
                _count = 0;
            }
            _count++;
            if (_count <= maxPerSecond)
                return Verdict.Log;
            return _count == maxPerSecond + 1 ? Verdict.LogNotice : Verdict.LeaveOut;
        }
    }
}
