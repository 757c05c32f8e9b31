using static System.FormattableString;
using Mq.Settings;

namespace Mq.Commands;

/// <summary>Words a queue's status.</summary>
internal static class StatusText
{
    public static string Of(QueueStatus queue, string? note)
    {
        var room = queue.Capacity switch
        {
            null => "(unbounded)",
            0 => "(hand-off)",
            var capacity => Invariant($"of {capacity}"),
        };
        List<string> lines =
        [
            Invariant($"{queue.Name}: depth {queue.Depth} {room}, {Layout.Count(queue.Bytes, "byte")}, {Layout.Count(queue.WaitingProducers, "waiting producer")}"),
            Invariant($"  {queue.Accepted} accepted, {queue.Completed} completed ({queue.Unmatched} unmatched), {queue.Dead} dead, {queue.Cancelled} cancelled"),
        ];
        if (note is not null)
            lines.Add("  " + Terminal.Escape(note));
        lines.Add(queue.Consumers.Count == 0
            ? "  No consumers: messages are held until the first is added."
            : Layout.Table(
                ["CONSUMER", "AFTER", "WAITING", "READY", "RUNNING", "RETRYING", "SUCCEEDED", "SKIPPED", "FAILED", "BLOCKED", "RETRIES", "NOTE"],
                queue.Consumers.Select(c => new object?[]
                {
                    c.Name, string.Join(',', c.After), c.Waiting, c.Ready, c.Running, c.Retrying, c.Succeeded, c.Skipped, c.Failed, c.Blocked, c.Retries,
                    string.Join(", ", Notes(c)),
                })));
        lines.AddRange(queue.Consumers.Where(c => c.Absent).Select(c =>
            $"  {c.Name} is absent, so its deliveries wait. Declare it again, or cancel them: mq remove-consumer {queue.Name} {c.Name}"));
        return string.Join('\n', lines);
    }

    private static IEnumerable<string> Notes(ConsumerStatus consumer)
    {
        if (consumer.Absent)
            yield return "absent";
        if (consumer.Paused)
            yield return "paused";
        if (consumer.RunOn != RunOn.Success)
            yield return "runs on " + Layout.Word(consumer.RunOn);
        if (consumer.Pull)
            yield return Layout.Count(consumer.WaitingWorkers, "waiting worker");
    }
}
