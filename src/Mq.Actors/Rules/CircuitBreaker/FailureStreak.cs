namespace Mq.Rules;

/// <summary>
/// A consumer's failures in a row, counted by handlers' threads as attempts end. The rules could not count them:
/// failures reach them by way of the supervisor, after successes that came later, and after the offers made ahead
/// have all run into the same outage. So a failure that may stop the consumer halts those offers at once.
/// </summary>
internal sealed class FailureStreak
{
    private int _length;
    private int _halts;

    public int Length => Volatile.Read(ref _length);

    /// <summary>A failure that may stop the consumer is on its way to the rules.</summary>
    public bool IsHalted => Volatile.Read(ref _halts) > 0;

    public void Reset() => Volatile.Write(ref _length, 0);

    /// <summary>Returns the new length.</summary>
    public int Extend() => Interlocked.Increment(ref _length);

    public void Halt() => Interlocked.Increment(ref _halts);

    /// <summary>
    /// The rules have seen that failure, and have recalled the offers that handler slots dropped meanwhile.
    /// </summary>
    public void EndHalt() => Interlocked.Decrement(ref _halts);
}
