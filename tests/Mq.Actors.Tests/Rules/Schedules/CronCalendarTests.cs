using System.Globalization;
using Cronos;
using Mq.Rules;

namespace Mq.Tests;

public class CronCalendarTests
{
    [Theory]
    // A time in the skipped hour occurs when that hour ends, and several of them occur as one.
    [InlineData("30 2 * * *", "Europe/Berlin", "2030-03-30T12:00Z", "31T03:00+02 01T02:30+02 02T02:30+02")]
    [InlineData("0,30 2,3 * * *", "Europe/Berlin", "2030-03-30T12:00Z", "31T03:00+02 31T03:30+02 01T02:00+02")]
    [InlineData("30 1 * * *", "Europe/Dublin", "2030-03-30T12:00Z", "31T02:00+01 01T01:30+01 02T01:30+01")]
    [InlineData("0 0 * * *", "America/Havana", "2030-03-09T12:00Z", "10T01:00-04 11T00:00-04 12T00:00-04")]
    // A fixed time in the repeated hour occurs once, and an interval goes on through it.
    [InlineData("30 2 * * *", "Europe/Berlin", "2030-10-26T12:00Z", "27T02:30+02 28T02:30+01 29T02:30+01")]
    [InlineData("30 2 * * *", "Europe/Berlin", "2030-10-27T01:10Z", "28T02:30+01 29T02:30+01 30T02:30+01")]
    [InlineData("30 1 * * *", "Europe/Dublin", "2030-10-26T12:00Z", "27T01:30+01 28T01:30+00 29T01:30+00")]
    [InlineData("30 * * * *", "Europe/Berlin", "2030-10-27T00:00Z", "27T02:30+02 27T02:30+01 27T03:30+01")]
    [InlineData("@hourly", "Europe/Dublin", "2030-10-26T23:30Z", "27T01:00+01 27T01:00+00 27T02:00+00")]
    // A day of the month and a weekday must both fit. Windows' names of zones work everywhere.
    [InlineData("0 0 13 * FRI", "UTC", "2030-01-01T00:00Z", "13T00:00+00 13T00:00+00 13T00:00+00")]
    [InlineData("0 9 L * *", "Tokyo Standard Time", "2030-01-01T00:00Z", "31T09:00+09 28T09:00+09 31T09:00+09")]
    public void Occurrences_follow_the_zones_clocks(string cron, string zone, string after, string expected)
    {
        var calendar = new CronCalendar(cron, zone);

        var next = calendar.Between(TimeOf(after), Micros.Never).Take(3).Select(calendar.InZone);

        Assert.Equal(expected, string.Join(' ', next.Select(time => $"{time:dd'T'HH:mmzz}")));
    }

    [Fact]
    public void An_interval_keeps_its_pace_through_every_change_in_every_zone()
    {
        const long Quarter = 15 * 60 * Micros.Second;
        var changes =
            from zone in TimeZoneInfo.GetSystemTimeZones()
            from day in Enumerable.Range(0, 365)
            let start = DateTimeOffset.Parse("2030-01-01Z", CultureInfo.InvariantCulture).AddDays(day)
            where zone.GetUtcOffset(start) != zone.GetUtcOffset(start.AddDays(1))
            select (zone.Id, Start: Micros.Of(start));

        Assert.Contains(changes, change => change.Id == "Europe/Dublin");
        Assert.All(changes, change =>
        {
            var occurrences = new CronCalendar("*/15 * * * *", change.Id).Between(change.Start, Micros.Never);
            Assert.Equal(Enumerable.Range(1, 100).Select(n => change.Start + (n * Quarter)), occurrences.Take(100));
        });
    }

    [Theory]
    [InlineData("America/New_York")]
    [InlineData("Australia/Lord_Howe")]
    public void It_agrees_with_Cronos_where_summer_time_is_ordinary(string zoneName)
    {
        var zone = TimeZoneInfo.FindSystemTimeZoneById(zoneName);
        var (from, to) = (TimeOf("2030-01-01Z"), TimeOf("2031-01-01Z"));
        Assert.All(["15 2 * * *", "45 1 * * *", "10,50 1,2 * * *", "20 1-3 * * *", "*/20 1 * * 0"], cron =>
        {
            var expected = CronExpression
                .Parse(cron)
                .GetOccurrences(Micros.ToMoment(from), Micros.ToMoment(to), zone, false, true);
            Assert.Equal(expected.Select(Micros.Of), new CronCalendar(cron, zoneName).Between(from, to));
        });
    }

    private static long TimeOf(string text) => Micros.Of(DateTimeOffset.Parse(text, CultureInfo.InvariantCulture));
}
