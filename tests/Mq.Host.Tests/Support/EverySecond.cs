namespace Mq.Host.Tests;

/// <summary>Schedules of the queue <c>q</c> that run every second and leave none out.</summary>
internal static class EverySecond
{
    public static string Config(params string[] names) =>
        string.Join(
            '\n',
            names.Select(name =>
                $$"""mq.queues.q.schedules.{{name}} { cron = "* * * * * *", missed = all, overlap = allow }"""
            )
        );

    public static async Task AwaitMoreAsync(HostProcess host, int messages)
    {
        var before = (await host.GetAsync("/v1/queues/q")).GetProperty("accepted").GetInt32();
        await host.WaitForStatusAsync("q", status => status.GetProperty("accepted").GetInt32() >= before + messages);
    }

    /// <summary>Waits until the schedules have caught up with the present, and then reads the audit log.</summary>
    public static async Task AssertEachRanOnceAsync(HostProcess host, params string[] names)
    {
        var queue = new MqClient(host.Url, host.Token)["q"];
        var now = DateTimeOffset.UtcNow;
        await Patiently.UntilAsync("the schedules have caught up", async () =>
            (await queue.GetStatusAsync()).Schedules.All(schedule => schedule.Last > now)
        );
        var entries = await queue.ReadAuditAsync().ToListAsync();
        var runs = entries
            .Where(entry => entry.Event == "accepted")
            .Select(entry => entry.Content!.Headers)
            .ToLookup(headers => headers["schedule"], headers => DateTimeOffset.Parse(headers["scheduled-for"], null));
        Assert.All(names, name =>
        {
            var declared = Assert.Single(entries, entry =>
                entry.Event == "schedule-declared" && entry.Reason!.Split(':')[0] == name
            );
            var first = runs[name].First();
            Assert.InRange(first, declared.Time, declared.Time.AddSeconds(1));
            Assert.Equal(runs[name].Select((_, second) => first.AddSeconds(second)), runs[name]);
        });
    }
}
