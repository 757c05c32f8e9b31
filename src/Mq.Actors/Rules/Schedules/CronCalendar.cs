using Cronos;
using Mq.Formatting;
using TimeZoneConverter;

namespace Mq.Rules;

/// <summary>
/// The times of day at which a cron expression occurs in a time zone. Cronos reads the expression and searches the
/// calendar. Its rules for summer time are applied here, since it misplaces the change in zones whose summer time is
/// negative: in Europe/Dublin, its next occurrence can be in the past.
/// </summary>
internal sealed class CronCalendar
{
    private const int MaxLength = 500;
    private const long Day = 24 * 3600 * Micros.Second;

    private readonly CronExpression _expression;
    private readonly TimeZoneInfo _zone;

    // An interval, such as every ten minutes, goes on through a repeated hour. A fixed time occurs once.
    private readonly bool _isInterval;

    /// <exception cref="MqException">The expression or the zone is wrong, or the expression never occurs.</exception>
    public CronCalendar(string cron, string timeZone)
    {
        var fields = FieldsOf(cron);
        Cron = string.Join(' ', fields);
        _expression = Parse(Cron, fields.Length);
        _isInterval = IsInterval(_expression, fields);
        _zone = FindZone(timeZone);
        TimeZone = timeZone;
        Require.That(NextAtOffset(time: 0, offset: 0) != Micros.Never, $"cron '{Cron}' never occurs.");
    }

    public string Cron { get; }
    public string TimeZone { get; }

    /// <summary>The first occurrence after that time, or <see cref="Micros.Never"/>.</summary>
    public long After(long time)
    {
        var offset = OffsetAt(time);
        while (true)
        {
            var next = NextAtOffset(time, offset);
            if (next == Micros.Never)
                return next;
            if (FirstChangeOfOffset(time + 1, next, offset) is { } change)
            {
                var offsetAfter = OffsetAt(change);
                var isInSkippedHour = next + offset < change + offsetAfter;
                if (isInSkippedHour)
                    return change;
                time = change - 1;
                offset = offsetAfter;
            }
            else if (!_isInterval && IsInRepeatedHour(next))
            {
                time = next;
            }
            else
            {
                return next;
            }
        }
    }

    /// <summary>The occurrences after the first time, up to and including the second.</summary>
    public IEnumerable<long> Between(long after, long through)
    {
        for (var next = After(after); next <= through && next != Micros.Never; next = After(next))
            yield return next;
    }

    /// <summary>
    /// The earliest time from <paramref name="after"/> on that at most <paramref name="count"/> occurrences follow, up
    /// to <paramref name="through"/>. It halves the range, so years of seconds take no longer than a few.
    /// </summary>
    public long StartOfLast(int count, long after, long through) =>
        FirstWhere(after, through, start => !Between(start, through).Skip(count).Any());

    /// <summary>Whether that expression and zone are this calendar's, however they are spelt.</summary>
    public bool IsSameAs(string cron, string timeZone)
    {
        if (cron == Cron && timeZone == TimeZone)
            return true;
        try
        {
            var other = new CronCalendar(cron, timeZone);
            return other._expression == _expression && other._zone.HasSameRules(_zone);
        }
        catch (MqException)
        {
            // The system no longer knows that zone.
            return false;
        }
    }

    /// <summary>The time with the offset that the zone has then.</summary>
    public DateTimeOffset InZone(long time) => Micros.ToMoment(time).ToOffset(Micros.ToDuration(OffsetAt(time)));

    private static string[] FieldsOf(string? cron)
    {
        Require.That(cron is { Length: <= MaxLength }, $"cron must be an expression of up to {MaxLength} characters.");
        var fields = cron.Split(default(char[]), StringSplitOptions.RemoveEmptyEntries);
        Require.That(
            fields is [['@', ..]] or { Length: 5 or 6 },
            $"cron '{cron}' has {Phrases.Count(fields.Length, "field")}. "
                + "It needs five (minute, hour, day, month and weekday), or six with seconds first."
        );
        // Cronos would take a null character for the end.
        Require.That(!cron.Contains('\0'), "cron cannot have a null character.");
        return fields;
    }

    private static CronExpression Parse(string cron, int fields)
    {
        try
        {
            return CronExpression.Parse(cron, fields == 6 ? CronFormat.IncludeSeconds : CronFormat.Standard);
        }
        catch (MissingSeedException e)
        {
            throw new MqException(MqError.Invalid, $"cron '{cron}' cannot have H; write a number in its place.", e);
        }
        catch (CronFormatException e)
        {
            throw new MqException(MqError.Invalid, $"cron '{cron}': {Phrases.Ending(e.Message)}", e);
        }
    }

    private static bool IsInterval(CronExpression expression, string[] fields)
    {
        const int DateFields = 3;
        if (fields.Length > 1)
            return fields[..^DateFields].Any(field => field.AsSpan().ContainsAny("*?-/"));
        CronExpression[] intervals = [CronExpression.Hourly, CronExpression.EveryMinute, CronExpression.EverySecond];
        return intervals.Contains(expression);
    }

    // The host runs without ICU, and .NET alone then knows no IANA name on Windows.
    private static TimeZoneInfo FindZone(string? name)
    {
        if (name == "UTC")
            return TimeZoneInfo.Utc;
        if (name is { Length: <= MaxLength } && TZConvert.TryGetTimeZoneInfo(name, out var zone))
            return zone;
        throw new MqException(
            MqError.Invalid,
            $"time-zone '{Phrases.Cut(name ?? "", Limits.KeyLength)}' is not known. Give a name such as Europe/Berlin. "
                + "If it is one, this system lacks the package tzdata."
        );
    }

    /// <summary>The first time in the range for which a test holds. It must hold for all later ones too.</summary>
    private static long FirstWhere(long first, long last, Func<long, bool> holds)
    {
        while (first < last)
        {
            var middle = first + ((last - first) / 2);
            if (holds(middle))
                last = middle;
            else
                first = middle + 1;
        }
        return first;
    }

    private long NextAtOffset(long time, long offset)
    {
        var local = _expression.GetNextOccurrence(Micros.ToMoment(time + offset).UtcDateTime);
        return local is null ? Micros.Never : Micros.Of(new DateTimeOffset(local.Value)) - offset;
    }

    private long OffsetAt(long time) => Micros.Of(_zone.GetUtcOffset(Micros.ToMoment(time)));

    // No zone changes its offset and back within a day.
    private long? FirstChangeOfOffset(long first, long last, long offset)
    {
        for (var start = first; start <= last; start += Day)
        {
            var end = Math.Min(start + Day - 1, last);
            if (OffsetAt(end) != offset)
                return FirstWhere(start, end, time => OffsetAt(time) != offset);
        }
        return null;
    }

    /// <summary>Whether the zone's clocks have shown this time once already.</summary>
    private bool IsInRepeatedHour(long time)
    {
        var offsetBefore = OffsetAt(time - Day);
        var setBackBy = offsetBefore - OffsetAt(time);
        return setBackBy > 0 && OffsetAt(time - setBackBy) == offsetBefore;
    }
}
