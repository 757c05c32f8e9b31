namespace Mq.Rules;

/// <summary>
/// The time as the rules know it. <see cref="QueueRules"/> moves it with each input, and the rest only read it.
/// </summary>
internal sealed class RulesClock
{
    /// <summary>The queue's own time, which never jumps.</summary>
    public long Now { get; private set; }

    /// <summary>What to add to the queue's own time to get the time of day.</summary>
    public long Skew { get; private set; }

    /// <summary>The present time of day, by the system clock.</summary>
    public long SystemNow => Now + Skew;

    public void AdvanceTo(long now) => Now = Math.Max(Now, now);

    public void SetSkew(long skew) => Skew = skew;

    public DateTimeOffset TimeOfDay(long time) => Micros.ToMoment(time + Skew);
}
