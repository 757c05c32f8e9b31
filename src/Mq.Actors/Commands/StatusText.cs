using Mq.Formatting;
using static System.FormattableString;

namespace Mq.Commands;

/// <summary>Words a queue's status.</summary>
internal static class StatusText
{
    private const int BarCells = 10;

    // In the order in which a narrow terminal loses them.
    private static readonly string[] Lesser =
    [
        "AFTER",
        "BLOCKED",
        "SKIPPED",
        "RETRYING",
        "WAITING",
        "RETRIES",
        "RUNNING",
        "NOTE",
    ];

    public static string Of(QueueStatus queue, string? note, QueueRates? rates, int width)
    {
        var room = queue.Capacity switch
        {
            null => "(unbounded)",
            0 => "(hand-off)",
            { } capacity => Invariant($"of {capacity} {Bar(queue.Depth, capacity)}"),
        };
        List<string> lines =
        [
            Invariant(
                $"{queue.Name}: depth {queue.Depth} {room}, {Phrases.Count(queue.Bytes, "byte")}, {Phrases.Count(queue.WaitingProducers, "waiting producer")}"
            ),
            Invariant(
                $"  {queue.Accepted} accepted, {queue.Completed} completed ({queue.Unmatched} unmatched), {queue.Dead} dead, {queue.Cancelled} cancelled"
            ),
        ];
        if (rates is not null)
            lines.Add(
                Invariant(
                    $"  last {rates.Seconds:0}s: {Rounded(rates.Accepted)}/s accepted, {Rounded(rates.Completed)}/s completed{Latency(rates)}"
                )
            );
        var slowest = queue.Backlogs() is [var largest, ..] ? largest : null;
        if (slowest is not null)
            lines.Add(
                Invariant($"  bottleneck: {slowest.Consumer}, with {slowest.Deliveries} waiting. {slowest.Cause}")
            );
        if (note is not null)
            lines.Add("  " + Terminal.Escape(note));
        lines.Add(
            queue.Consumers.Count == 0
                ? "  No consumers: messages are held until the first is added."
                : Table(queue, slowest?.Consumer, rates, width)
        );
        lines.AddRange(
            queue
                .Consumers.Where(c => c.Absent)
                .Select(c =>
                    $"  {c.Name} is absent, so its deliveries wait. Declare it again; if it was renamed, add formerly = [{c.Name}] to its successor; or give them up: mq remove-consumer {queue.Name} {c.Name}"
                )
        );
        lines.AddRange(
            queue
                .Consumers.Where(c => c.BreakerOpen)
                .Select(c =>
                    $"  {c.Name} has an open breaker{(c.HeldUntil is null ? "" : $", and starts nothing before {Layout.Time(c.HeldUntil)}")}. To try now: mq retry {queue.Name} --consumer {c.Name}"
                )
        );
        return string.Join('\n', lines);
    }

    private static string Table(QueueStatus queue, string? slowest, QueueRates? rates, int width)
    {
        List<(string Name, Func<ConsumerStatus, object?> Cell)> columns =
        [
            ("CONSUMER", c => c.Name),
            ("AFTER", c => string.Join(',', c.After)),
            ("WAITING", c => c.Waiting),
            ("READY", c => c.Ready),
            ("RUNNING", c => c.Running),
            ("RETRYING", c => c.Retrying),
            ("SUCCEEDED", c => c.Succeeded),
            ("SKIPPED", c => c.Skipped),
            ("FAILED", c => c.Failed),
            ("BLOCKED", c => c.Blocked),
            ("RETRIES", c => c.Retries),
            ("RATE/S", c => Rounded(rates!.Consumers.GetValueOrDefault(c.Name))),
            ("NOTE", c => string.Join(", ", Notes(c, c.Name == slowest))),
        ];
        columns.RemoveAll(column => rates is null && column.Name == "RATE/S");
        for (var dropped = 0; ; dropped++)
        {
            var table = Layout.Table(
                [.. columns.Select(column => column.Name)],
                queue.Consumers.Select(c => columns.Select(column => column.Cell(c)).ToArray())
            );
            if (dropped == Lesser.Length || table.Split('\n').All(line => line.Length <= width))
                return table;
            columns.RemoveAll(column => column.Name == Lesser[dropped]);
        }
    }

    private static string Bar(int depth, int capacity) =>
        $"[{new string('#', (int)Math.Min(BarCells, Math.Ceiling((double)depth * BarCells / capacity))).PadRight(BarCells, '-')}]";

    private static decimal Rounded(double value) => Math.Round((decimal)value, value < 100 ? 1 : 0);

    private static string Latency(QueueRates rates) =>
        rates.MeanLatencySeconds is { } mean
            ? Invariant($", mean latency {Rounded(mean < 1 ? mean * 1000 : mean)}{(mean < 1 ? "ms" : "s")}")
            : "";

    private static IEnumerable<string> Notes(ConsumerStatus consumer, bool bottleneck)
    {
        if (consumer.Absent)
            yield return "absent";
        if (consumer.Paused)
            yield return "paused";
        if (consumer.BreakerOpen)
            yield return "breaker open";
        if (consumer.RunOn != RunOn.Success)
            yield return "runs on " + Phrases.Word(consumer.RunOn);
        if (consumer.Pull)
            yield return Phrases.Count(consumer.WaitingWorkers, "waiting worker");
        if (bottleneck)
            yield return "bottleneck";
    }
}
