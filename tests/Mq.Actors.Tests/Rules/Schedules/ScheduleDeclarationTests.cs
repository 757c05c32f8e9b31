using Akka.Configuration;
using Xunit.Abstractions;

namespace Mq.Tests;

public sealed class ScheduleDeclarationTests(ITestOutputHelper output) : ScheduleTest(output)
{
    [Theory]
    [InlineData("0 2 * *", "UTC", "has 4 fields. It needs five")]
    [InlineData("0 0 2 * * * 2030", "UTC", "has 7 fields")]
    [InlineData("", "UTC", "has 0 fields")]
    [InlineData(null, "UTC", "cron must be an expression")]
    [InlineData("0 25 * * *", "UTC", "Hours: ")]
    [InlineData("*/0 * * * *", "UTC", "Minutes: ")]
    [InlineData("@reboot", "UTC", "invalid format")]
    [InlineData("H * * * *", "UTC", "cannot have H")]
    [InlineData("0 0 30 2 *", "Europe/Berlin", "never occurs")]
    [InlineData("0 0 1 * MON#2", "UTC", "never occurs")]
    [InlineData(Hourly, "Europe/Atlantis", "time-zone 'Europe/Atlantis' is not known")]
    [InlineData(Hourly, "Europe", "is not known")]
    [InlineData(Hourly, "", "is not known")]
    [InlineData(Hourly, null, "is not known")]
    public void A_bad_expression_or_zone_is_refused(string? cron, string? zone, string problem) =>
        AssertRefused(problem, queue => queue.Schedule("s", cron!, "tick", schedule => schedule.TimeZone(zone!)));

    [Fact]
    public void A_body_that_could_never_be_accepted_is_refused()
    {
        AssertRefused("is empty", queue => queue.Schedule("s", Hourly, ""));
        AssertRefused("max-message-size", queue => queue.Schedule("s", Hourly, "tick").MaxMessageSize = 3);
        AssertRefused("max-bytes", queue => queue.Schedule("s", Hourly, "tick").MaxBytes = 40);
        AssertRefused("names no type", queue => queue.Type<Report>("report").Schedule("s", Hourly, "tick"));
        AssertRefused("de-duplication", queue => queue.Schedule("s", Hourly, new Message("a") { DedupeKey = "d" }));
        AssertRefused("a key", queue => queue.Schedule("s", Hourly, new Message("a") { Key = "k" }).Partitions = 2);
        AssertRefused("fixed time", queue => queue.Schedule("s", Hourly, new Message("a") { At = Time.GetUtcNow() }));
    }

    [Fact]
    public void A_name_that_is_bad_or_given_twice_is_refused()
    {
        AssertRefused("must start with a letter", queue => queue.Schedule("a/b", Hourly, "tick"));
        AssertRefused("declared twice", queue => queue.Schedule("s", Hourly, "a").Schedule("s", Hourly, "b"));
    }

    [Fact]
    public async Task Configuration_changes_a_typed_schedule_of_the_code_and_adds_another()
    {
        const string Config = """
            mq.queues.q.schedules {
              coded.cron = "0 1 * * *"
              configured { cron = "0 3 * * *", time-zone = "Europe/Berlin" }
              configured { body = "{\"days\":7}", headers.type = report }
            }
            """;
        await StartAsync(
            queue =>
                queue.Schedule("coded", "0 9 * * *", new Report(Days: 1)).Type<Report>("report").PullConsumer("work"),
            options => options.Read(ConfigurationFactory.ParseString(Config))
        );

        await PassHoursAsync(2);

        var taken = await Queue.Pull("work").DrainAsync(10, Patience);
        Assert.Equal([new Report(1), new Report(7)], taken.Select(one => Queue.Serializer.Read<Report>(one.Message)));
    }

    private static void AssertRefused(string problem, Action<QueueOptions> declare)
    {
        var refusal = Assert.Throws<MqException>(new MqOptions().Queue("q", declare).Validate);
        Assert.Contains(problem, refusal.Message, StringComparison.Ordinal);
    }

    public sealed record Report(int Days);
}
