using Mq.Testing;

namespace Mq.Host.Tests.Crashes;

/// <summary>MQ_KILLS sets how often the host is killed.</summary>
public sealed class ScheduleKillTests
{
    [Fact]
    public async Task Each_occurrence_has_exactly_one_message_however_the_host_is_killed()
    {
        // The queue is often full, so the kills also meet held occurrences.
        await using var host = await HostProcess.StartAsync(
            $$"""
            mq.queues.q { capacity = 1, consumers.note { type = log, rate = "8/s" } }
            {{EverySecond.Config("a", "b", "c")}}
            """
        );
        var random = new Random(LongForm.Setting("MQ_SEED") ?? 1);

        for (var kill = 0; kill < (LongForm.Setting("MQ_KILLS") ?? 3); kill++)
        {
            await EverySecond.AwaitMoreAsync(host, messages: random.Next(1, 6));
            await host.KillAsync();
            await host.StartAsync();
        }

        await EverySecond.AssertEachRanOnceAsync(host, "a", "b", "c");
    }
}
