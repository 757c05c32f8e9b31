using Mq.Client.Wire;

namespace Mq.Host.Tests.Cli;

public sealed class AuditCommandTests
{
    private const string Config = "mq.queues.q.consumers.work.type = pull";

    [Fact]
    public async Task A_consumer_that_never_was_is_refused_and_one_that_was_removed_keeps_its_history()
    {
        await using var host = await HostProcess.StartAsync(Config);
        (await host.RunAsync("add-consumer", "q", "old")).Succeeded();
        (await host.RunAsync("remove-consumer", "q", "old")).Succeeded();

        await CheckAsync();
        using (var follower = host.Begin("audit", "q", "--consumer", "later", "--follow"))
        {
            await follower.WaitForLineAsync("warning: Queue 'q' has no consumer 'later'");
            (await host.RunAsync("add-consumer", "q", "later")).Succeeded();
            await follower.WaitForLineAsync("\"registered\"");
        }
        await host.TerminateAsync();
        await CheckAsync("--data", "data");

        async Task CheckAsync(params string[] source)
        {
            var mistyped = await host.RunAsync(["audit", "q", "--consumer", "wrok", .. source]);
            mistyped.Failed(1, "no consumer 'wrok', and no history of one. Did you mean 'work'?");
            var removed = await host.RunAsync(["audit", "q", "--consumer", "old", "--errors", "--json", .. source]);
            Assert.Equal(new Finished(0, "", ""), removed);
        }
    }

    [Fact]
    public async Task Words_are_taken_in_any_case_and_a_time_with_no_zone_is_said_to_be_utc()
    {
        await using var host = await HostProcess.StartAsync("mq.queues.q.consumers.print.type = Log");
        var sent = await host.RunAsync("Send", "q", "x", "--wait", "Processed", "--timeout", "FOREVER");
        Assert.Contains("completed", sent.Succeeded());

        var audit = await host.RunAsync("audit", "q", "--format", "CSV", "--since", "2020-01-31 09:00");

        Assert.Contains(",accepted,", audit.Succeeded());
        Assert.Contains("no time zone, so it is read as UTC: 2020-01-31T09:00:00Z", audit.Error);
        await host.PublishAsync("q", "y", "wait=PROCESSED&timeout=5%20Seconds");
        using var flagged = await host.Http.GetAsync("/v1/queues/q/audit?format=Csv&errors=True");
        Assert.Equal("text/csv", flagged.Content.Headers.ContentType?.MediaType);
    }

    [Theory]
    [InlineData("2030-01-31", true)]
    [InlineData("2030-01-31T09:00", true)]
    [InlineData("2030-01-31 09:00:00.5", true)]
    [InlineData("2030-01-31t09:00:00z", false)]
    [InlineData("2030-01-31T09:00:00-05:00", false)]
    [InlineData("2030-01-31T09:00:00 01:00", false)]
    [InlineData("2H", false)]
    public void Only_a_time_with_no_zone_is_taken_for_one(string text, bool lacksZone)
    {
        Assert.NotNull(Parameters.Since(text));
        Assert.Equal(lacksZone, Parameters.TimeWithoutZone(text) is not null);
    }
}
