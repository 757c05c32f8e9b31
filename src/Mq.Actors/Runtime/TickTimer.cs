using Mq.Rules;

namespace Mq.Runtime;

/// <summary>
/// The one real timer behind all the timers of the rules. It is only ever moved earlier, since a needless tick is
/// cheap.
/// </summary>
internal sealed class TickTimer(QueueClock clock, Action tick) : IDisposable
{
    private readonly ITimer _timer = clock.CreateTimer(tick);
    private long _due = Micros.Never;

    public void SetNoLaterThan(long due)
    {
        if (due >= _due)
            return;
        _due = due;
        clock.Set(_timer, due);
    }

    public void OnTick() => _due = Micros.Never;

    public void Dispose() => _timer.Dispose();
}
