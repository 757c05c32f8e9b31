using Mq.Host.Configuration;

namespace Mq.Host.Tests.Configuration;

public sealed class WaitingKeysTests : IDisposable
{
    private readonly TempFolder _folder = new();

    [Fact]
    public void The_drawing_shows_every_wait_and_every_limit_of_a_group()
    {
        var config = Load(
            "group-capacity = 50, expire-after = 7d",
            "a { type = signal, timeout = 2d }, b { type = pull, after = [a], delay = 90m, group-concurrency = 2 }"
        );

        Assert.Equal(
            [
                "q (capacity 10000, 50 for each group, expires after 7d)",
                "  a [signal] times out after 2d",
                "  └─> b [pull] after a; delay 90m; 2 at once for each group",
            ],
            config.DrawGraphs()
        );
        Assert.Empty(config.Warnings);
    }

    [Theory]
    [InlineData(
        "expire-after = 1h",
        "a { type = log, delay = 1h }, b { type = log, after = [a], delay = 1s }",
        "a.delay"
    )]
    [InlineData(
        "expire-after = 1h",
        "a { type = log, delay = 40m }, b { type = log, after = [a], delay = 40m }",
        "b.delay"
    )]
    [InlineData("expire-after = 1h", "a { type = signal, timeout = 2d }", "a.timeout")]
    [InlineData("capacity = 10, group-capacity = 10", "a.type = log", "q.group-capacity")]
    [InlineData("capacity = 10", "a { type = log, group-concurrency = 2 }", "a.group-concurrency")]
    [InlineData("capacity = 10", "a { type = log, order-window = 9, rate = \"5/s\" }", "a.order-window")]
    public void A_setting_that_another_keeps_from_working_gets_one_warning(
        string queue,
        string consumers,
        string key
    ) => Assert.Contains($".{key} ", Assert.Single(Load(queue, consumers).Warnings));

    [Theory]
    [InlineData("expire-after = 1h", "a.type = signal, b { type = log, after = [a], run-on = failure, delay = 2h }")]
    [InlineData("expire-after = 1h", "a { type = log, delay = 40m }, b { type = log, delay = 40m }")]
    [InlineData("expire-after = 1m", "a { type = log, timeout = 1h }")]
    [InlineData("capacity = 0, group-capacity = 1", "a.type = pull")]
    [InlineData("capacity = unbounded, group-capacity = 10", "a { type = pull, group-concurrency = 2 }")]
    public void Settings_that_fit_together_get_no_warning(string queue, string consumers) =>
        Assert.Empty(Load(queue, consumers).Warnings);

    public void Dispose() => _folder.Dispose();

    private HostConfig Load(string queue, string consumers) =>
        HostConfig.Load(_folder.Write("mq.conf", $"mq.queues.q {{ {queue}, consumers {{ {consumers} }} }}"), null);
}
