namespace Mq.Tests;

/// <summary>Its time of day can be wrong, while its monotonic clock runs true.</summary>
internal sealed class SettableClock(TimeProvider truth) : TimeProvider
{
    public TimeSpan AheadBy { get; set; }

    public override long TimestampFrequency => truth.TimestampFrequency;

    public override DateTimeOffset GetUtcNow() => truth.GetUtcNow() + AheadBy;

    public override long GetTimestamp() => truth.GetTimestamp();

    public override ITimer CreateTimer(TimerCallback callback, object? state, TimeSpan dueTime, TimeSpan period) =>
        truth.CreateTimer(callback, state, dueTime, period);
}
