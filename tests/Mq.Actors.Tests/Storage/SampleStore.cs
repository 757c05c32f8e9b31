using Microsoft.Extensions.Time.Testing;
using Mq.Recovery;

namespace Mq.Tests.Storage;

/// <summary>
/// A small store with a message in every state, behind a snapshot, and a description of all that a queue shows of it.
/// </summary>
internal static class SampleStore
{
    public static readonly DateTimeOffset Written = new(2026, 1, 1, 0, 0, 0, TimeSpan.Zero);

    public static MqOptions Options(string folder, TimeProvider time) =>
        new MqOptions
        {
            Store = MqStore.Sqlite(folder),
            Time = time,
            AuditKeep = null,
        }.Queue("orders", queue =>
            queue
                .PullConsumer("first", c =>
                    c.Lease(TimeSpan.FromHours(1))
                        .Retry(backoff: TimeSpan.FromHours(1), maxBackoff: TimeSpan.FromHours(1))
                )
                .PullConsumer("second", c => c.After("first").Filter(new MessageFilter { Contains = "e" }))
        );

    public static async Task WriteAsync(string folder)
    {
        var time = new FakeTimeProvider(Written);
        var options = Options(folder, time);
        options.AuditKeep = TimeSpan.FromSeconds(1);
        await using (var queues = await MessageQueues.StartAsync(options))
        {
            await FillAsync(queues["orders"], "old");
            // Clean-up takes a snapshot, and then deletes all before it.
            using var timer = new PeriodicTimer(TimeSpan.FromMilliseconds(10));
            while (
                await queues["orders"].ReadAuditAsync().AnyAsync()
                && await timer.WaitForNextTickAsync()
                && time.GetUtcNow() < Written.AddMinutes(10)
            )
                time.Advance(TimeSpan.FromMilliseconds(250));
        }
        await using var later = await MessageQueues.StartAsync(Options(folder, time));
        var queue = later["orders"];
        await FillAsync(queue, "new");
        await queue.AddConsumersAsync(graph =>
            graph.PullConsumer("added", c => c.After("second").RunOn(RunOn.Failure).Rate(5, TimeSpan.FromSeconds(1)))
        );
        await queue.PauseAsync("added");
        Message[] pending =
        [
            new("pending")
            {
                Key = "k",
                DedupeKey = "d",
                Priority = 3,
                Headers = new Dictionary<string, string> { ["h"] = "é" },
            },
            new([0xFF, 0]),
        ];
        await queue.PublishBatchAsync(pending, checkpoint: new Checkpoint("position", "42"));
    }

    /// <summary>Opens the store at a fixed time, so that the description depends on the store alone.</summary>
    public static async Task<string> DescribeAsync(
        Akka.Actor.ActorSystem system,
        string folder,
        IEnumerable<MessageId> ids,
        MqStore? instead = null
    )
    {
        var options = Options(folder, new FakeTimeProvider(Written.AddMinutes(10)));
        options.Store = instead ?? options.Store;
        await using var queues = await MessageQueues.StartAsync(system, options);
        var queue = queues["orders"];
        var status = await queue.GetStatusAsync();
        List<string> lines =
        [
            $"{status.Accepted} accepted, {status.Completed} completed, {status.Cancelled} cancelled, {status.Dead} dead, depth {status.Depth}, checkpoint {await queue.GetCheckpointAsync("position")}",
        ];
        lines.AddRange(
            status.Consumers.Select(c =>
                $"{c.Name} after [{string.Join(",", c.After)}] {c.RunOn} paused={c.Paused} succeeded={c.Succeeded} skipped={c.Skipped} failed={c.Failed} blocked={c.Blocked} retries={c.Retries}"
            )
        );
        foreach (var id in ids)
        {
            var (_, state, message, accepted, deliveries, history) = await queue.GetMessageAsync(id)
                ?? throw new InvalidOperationException($"{id} is missing.");
            lines.Add(
                $"{id} {state} {accepted:O} {Uri.EscapeDataString(System.Text.Encoding.Latin1.GetString(message.Body.Span))} {message.Key} {message.DedupeKey} {message.Priority} {message.Delay} {string.Join(",", message.Headers)}"
            );
            lines.AddRange(
                deliveries.Select(d => $"  {d.Consumer} {d.State} {d.Attempts} {d.Result}{d.Error} {d.Due:O}")
            );
            lines.Add($"  {string.Join(", ", history.Select(entry => $"{entry.Event} {entry.Consumer}".TrimEnd()))}");
        }
        return string.Concat(lines.Select(line => line.TrimEnd() + "\n"));
    }

    public static IEnumerable<MessageId> IdsIn(string description) =>
        description
            .Split('\n')
            .Select(line => MessageId.TryParse(line.Split(' ')[0], out var id) ? id : default)
            .Where(id => id != default);

    /// <summary>Every message that the store still knows, in order.</summary>
    public static async Task<List<MessageId>> IdsAsync(string folder)
    {
        var recent = await MqStore
            .ReadAuditAsync(folder, "orders", new AuditQuery())
            .Where(e => e.Event == "accepted")
            .Select(e => e.Message!.Value)
            .ToListAsync();
        using var store = Mq.Storage.SqliteStore.OpenToRead(folder);
        var held = Replay
            .Recover(new Mq.Storage.Journal(store, "orders", 0), 1, default)
            .State.Messages.Select(message => message.Id);
        return [.. held.Union(recent).OrderBy(id => id.Number)];
    }

    private static async Task FillAsync(MessageQueue queue, string age)
    {
        var (first, second) = (queue.Pull("first"), queue.Pull("second"));
        await first.AckAsync(await PublishAndTakeAsync("completed"), "a result");
        await second.AckAsync(await second.TakeAsync());
        await first.NackAsync([new Nack((await PublishAndTakeAsync("dead")).Lease, "for good", Permanent: true)]);
        await first.NackAsync(await PublishAndTakeAsync("retrying"), "for now");
        await first.RenewAsync(await PublishAndTakeAsync("leased"));
        await queue.CancelAsync(await queue.PublishAsync($"{age} cancelled"));
        await queue.PublishAsync(new Message($"{age} delayed") { Delay = TimeSpan.FromDays(365), DedupeKey = age });

        async Task<PulledDelivery> PublishAndTakeAsync(string state)
        {
            await queue.PublishAsync($"{age} {state}");
            return await first.TakeAsync();
        }
    }
}
