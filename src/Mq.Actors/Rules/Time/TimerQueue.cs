namespace Mq.Rules;

/// <summary>A moment at which a waiting command, a delivery or a lane needs another look.</summary>
internal sealed class Alarm(long due, long order, object target) : IComparable<Alarm>
{
    private readonly long _order = order;

    public long Due => due;
    public object Target => target;

    public int CompareTo(Alarm? other) => (due, _order).CompareTo((other!.Due, other._order));
}

/// <summary>Alarms by time. A cancelled one is gone at once, so a wait that ends leaves nothing behind.</summary>
internal sealed class Alarms
{
    private readonly SortedSet<Alarm> _alarms = [];
    private long _order;

    public int Count => _alarms.Count;

    public long Next { get; private set; } = Micros.Never;

    public Alarm Set(long due, object target)
    {
        var alarm = new Alarm(due, _order++, target);
        _alarms.Add(alarm);
        Next = Math.Min(Next, due);
        return alarm;
    }

    public void Cancel(Alarm? alarm)
    {
        if (alarm is not null && _alarms.Remove(alarm) && alarm.Due == Next)
            Next = _alarms.Min?.Due ?? Micros.Never;
    }

    public Alarm? TakeDue(long now)
    {
        var alarm = Next <= now ? _alarms.Min : null;
        Cancel(alarm);
        return alarm;
    }
}
