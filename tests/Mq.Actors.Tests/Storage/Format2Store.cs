using Akka.Actor;
using Microsoft.Extensions.Time.Testing;
using Mq.Storage;

namespace Mq.Tests.Storage;

/// <summary>A small store with every record that format 2 added, and a description of all that it shows.</summary>
internal static class Format2Store
{
    public static readonly string[] Queues = ["steps", "ticks"];

    private static readonly TimeSpan Year = TimeSpan.FromDays(365);

    // A quiet queue takes a snapshot after a quarter of this time, and deletes nothing until it has passed.
    private static readonly TimeSpan Keep = TimeSpan.FromDays(40);

    public static async Task WriteAsync(ActorSystem system, string folder)
    {
        var time = new FakeTimeProvider(SampleStore.Written);
        var clock = new SettableClock(time);
        var store = MqStore.Sqlite(folder);
        await using (var first = await MessageQueues.StartAsync(system, Options(store, clock, isFirstDeploy: true)))
        {
            await first["steps"].PublishAsync("renamed");
            await RunSchedulesAsync(first["ticks"], time, clock);
        }
        time.Advance(TimeSpan.FromMinutes(10));

        var options = Options(store, clock);
        options.AuditKeep = Keep;
        await using var second = await MessageQueues.StartAsync(system, options);
        await second["ticks"].PauseScheduleAsync("overlapping");
        await second["ticks"].PauseScheduleAsync("alone");
        await TakeStepsAsync(second["steps"], time);
        await AwaitSnapshotsAsync(folder, time);
        await second["steps"].PublishAsync(new Message("after the snapshot") { Key = "k" });
    }

    /// <summary>Opens the store at a fixed time, so that the description depends on the store alone.</summary>
    public static async Task<string> DescribeAsync(ActorSystem system, MqStore store)
    {
        var options = Options(store, new FakeTimeProvider(SampleStore.Written + Keep));
        await using var queues = await MessageQueues.StartAsync(system, options);
        var lines = new List<string>();
        foreach (var queue in Queues.Select(name => queues[name]))
        {
            lines.AddRange(LinesOf(await queue.GetStatusAsync()));
            lines.Add($"checkpoint {await queue.GetCheckpointAsync("source")}");
            await foreach (var report in queue.FindAllAsync(new MessageQuery()))
                lines.AddRange(LinesOf(report));
            lines.Add($"with the key k: {string.Join(" ", (await queue.FindIdsAsync(new() { Key = "k" })).Items)}");
            await foreach (var entry in queue.ReadAuditAsync())
                lines.Add(LineOf(entry));
        }
        return string.Concat(lines.Select(line => line.TrimEnd() + "\n"));
    }

    private static MqOptions Options(MqStore store, TimeProvider time, bool isFirstDeploy = false)
    {
        var options = new MqOptions
        {
            Store = store,
            Time = time,
            AuditKeep = null,
        };
        var first = isFirstDeploy ? "check" : "verify";
        options.Queue("steps", queue =>
        {
            queue.ExpireAfter = Year;
            queue.PullConsumer(first, c =>
                c.Formerly(isFirstDeploy ? [] : ["check"]).Lease(Year).Retry(backoff: Year).Breaker(failures: 2)
            );
            queue.SignalConsumer("approve", c => c.After(first).Timeout(Year));
            queue.PullConsumer("review", c => c.After("approve").Delay(Year).GroupConcurrency(2));
            queue.Consumer(
                "note",
                delivery => delivery.SetTruncatedResult("the start"),
                c => c.Filter(new MessageFilter { Json = "$.note" }).OrderWindow(5)
            );
        });
        return options.Queue("ticks", queue =>
        {
            queue.Capacity = 2;
            queue.PullConsumer("work");
            queue.Schedule("overlapping", "* * * * *", "tick", s => s.Overlap(ScheduleOverlap.Allow));
            queue.Schedule("alone", "* * * * *", "tock", s => s.TimeZone("Europe/Berlin"));
            if (isFirstDeploy)
                queue.Schedule("dropped", "0 2 * * *", "never");
        });
    }

    /// <summary>Nobody works, so the second minute finds the queue full, and one run unfinished.</summary>
    private static async Task RunSchedulesAsync(MessageQueue ticks, FakeTimeProvider time, SettableClock clock)
    {
        for (var minute = 0; minute < 2; minute++)
        {
            time.Advance(TimeSpan.FromMinutes(1));
            await ticks.GetStatusAsync();
        }
        clock.AheadBy = TimeSpan.FromMinutes(-1);
        await ticks.PauseScheduleAsync("dropped");
        await ticks.ResumeScheduleAsync("dropped");
        clock.AheadBy = TimeSpan.Zero;
    }

    private static async Task TakeStepsAsync(MessageQueue steps, FakeTimeProvider time)
    {
        var verify = steps.Pull("verify");
        var approved = await verify.TakeAsync();
        await verify.AckAsync(approved, "checked");
        using (MqOperator.ActAs("finance"))
            await steps.SignalAsync("approve", approved.Id, Signal.Approve("approved"));

        var receiving = steps.PublishAsync(new Message("received"), new PublishOptions(WaitUntil.Received));
        await verify.AckAsync(await verify.TakeAsync());
        await receiving;

        var noted = await steps.PublishAsync(new Message("""{"note":1}""") { Key = "k", Group = "tenant" });
        await verify.PostponeAsync(await verify.TakeAsync(), Year);
        await steps
            .ReadAuditAsync(new AuditQuery { Follow = true })
            .FirstAsync(entry => entry.Message == noted && entry.Event == "succeeded");

        await steps.PublishAsync("retried");
        await verify.NackAsync([new Nack((await verify.TakeAsync()).Lease, "once") { Detail = "a stack" }]);
        using (MqOperator.ActAs("support"))
            await steps.RetryAsync([(await steps.FindIdsAsync(new() { Contains = "retried" })).Items[0]]);
        await verify.NackAsync(await verify.TakeAsync(), "twice, which opens the breaker");

        var soon = time.GetUtcNow().AddMinutes(1);
        Message[] timed =
        [
            new("comes due") { At = soon, ExpiresAt = soon + Year },
            new("expires") { ExpiresAfter = TimeSpan.FromMinutes(1) },
        ];
        await steps.PublishBatchAsync(
            timed,
            timeout: null,
            checkpoint: null,
            new BatchSequence("producer", 1),
            default
        );
        SourceProblem[] problems =
        [
            new(SourceProblemKind.Skipped, "a long line"),
            new(SourceProblemKind.Lost, "a file"),
        ];
        await steps.PublishFromSourceAsync([], new Checkpoint("source", "7"), problems, default);
    }

    private static async Task AwaitSnapshotsAsync(string folder, FakeTimeProvider time)
    {
        using var store = SqliteStore.OpenToRead(folder);
        using var timer = new PeriodicTimer(TimeSpan.FromMilliseconds(10));
        time.Advance(Keep / 4);
        while (Queues.Any(queue => store.SnapshotStart($"mq/{queue}/0") == 0))
        {
            Assert.True(time.GetUtcNow() < SampleStore.Written + Keep, "No snapshot was taken.");
            time.Advance(TimeSpan.FromMinutes(10));
            await timer.WaitForNextTickAsync();
        }
    }

    private static IEnumerable<string> LinesOf(QueueStatus status)
    {
        yield return $"{status.Name}: {status.Accepted} accepted, {status.Dead} dead, depth {status.Depth}";
        foreach (var c in status.Consumers)
        {
            var totals = $"succeeded={c.Succeeded} skipped={c.Skipped} failed={c.Failed}";
            yield return $"  {c.Name} {totals} open={c.BreakerOpen}";
        }
        foreach (var s in status.Schedules)
            yield return $"  {s.Name} paused={s.Paused} held={s.Held} skipped={s.Skipped} {s.Last:O} {s.LastMessage}";
    }

    private static IEnumerable<string> LinesOf(MessageReport report)
    {
        var m = report.Message;
        yield return $"{report.Id} {report.State} {m.Text} {m.Key} {m.Group} {m.At:O} {report.Expires:O}";
        foreach (var d in report.Deliveries)
        {
            var outcome = $"{d.Result}{d.Error} {d.Detail} {d.Signal?.By}";
            yield return $"  {d.Consumer} {d.State} {d.Attempts} {outcome} {d.Due:O}";
        }
        yield return $"  {string.Join(", ", report.History.Select(entry => entry.Event))}";
    }

    private static string LineOf(AuditEntry e)
    {
        object?[] fields = [e.Event, e.Message, e.Consumer, e.Attempt, e.Reason, e.Result, e.Error, e.Detail, e.By];
        return $"{e.Time:O} {string.Join(" ", fields.OfType<object>())} {e.RetryAt ?? e.Until:O}";
    }
}
