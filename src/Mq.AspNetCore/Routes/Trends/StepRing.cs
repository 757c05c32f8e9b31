namespace Mq.AspNetCore.Routes.Trends;

/// <summary>
/// A value for each of the latest steps of time, in an array of fixed size. A step begins as the default.
/// </summary>
internal sealed class StepRing<T>(TimeSpan length, TimeSpan step)
    where T : struct
{
    private readonly T[] _values = new T[length.Ticks / step.Ticks];

    // Steps are numbered from the beginning of time.
    private long _newest;

    public bool IsInNewestStep(TimeSpan now) => NumberOf(now) == _newest;

    /// <summary>The value of the step that holds this time. The times must not go back.</summary>
    public ref T At(TimeSpan now)
    {
        var number = NumberOf(now);
        var begun = Math.Min(number - _newest, _values.Length);
        for (var back = 0; back < begun; back++)
            _values[(number - back) % _values.Length] = default;
        _newest = number;
        return ref _values[number % _values.Length];
    }

    /// <summary>Oldest first, up to the last step that was written.</summary>
    public IEnumerable<(TimeSpan Start, T Value)> StepsInRange(TimeSpan now)
    {
        var oldest = NumberOf(now) - _values.Length + 1;
        for (var number = oldest; number <= _newest; number++)
            yield return (TimeSpan.FromTicks(number * step.Ticks), _values[number % _values.Length]);
    }

    private long NumberOf(TimeSpan time) => time.Ticks / step.Ticks;
}
