using Mq.Formatting;
using static System.FormattableString;

namespace Mq.Commands;

/// <summary>Formats a queue's status for a terminal.</summary>
internal static class StatusText
{
    private const int BarCells = 10;
    private const int NoDecimalsFrom = 100;
    private const int MaxGroupNameLength = 40;
    private const double NotableReadySeconds = 10;

    // A narrow terminal loses these columns, in this order.
    private static readonly string[] DroppableColumns =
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
        List<string> lines = [DepthLine(queue), TotalsLine(queue)];
        if (rates is not null)
            lines.Add(RatesLine(rates));

        var backlogs = queue.Backlogs();
        var bottleneck = backlogs.Count > 0 ? backlogs[0] : null;
        if (bottleneck is not null)
            lines.Add(BottleneckLine(bottleneck));
        if (note is not null)
            lines.Add("  " + Terminal.Escape(note));

        if (queue.Consumers.Count == 0)
            lines.Add("  No consumers: messages are held until the first is added.");
        else
            lines.Add(TableThatFits(queue.Consumers, Columns(bottleneck?.Consumer, rates), width));

        foreach (var consumer in queue.Consumers.Where(consumer => consumer.Absent))
            lines.Add(AbsentLine(queue.Name, consumer.Name));
        foreach (var consumer in queue.Consumers.Where(consumer => consumer.BreakerOpen))
            lines.Add(OpenBreakerLine(queue.Name, consumer));
        lines.AddRange(queue.Schedules.SelectMany(ScheduleText.Lines));
        if (queue.LargestGroups is { } groups)
            lines.Add(GroupTable(groups, queue));
        return string.Join('\n', lines);
    }

    private static string GroupTable(IReadOnlyList<GroupStatus> groups, QueueStatus queue)
    {
        var full = queue.Partitions > 1 ? "full in a partition" : "full";
        var rows = groups.Select(group =>
            new object?[]
            {
                Phrases.Cut(group.Name, MaxGroupNameLength),
                group.Depth,
                group.Dead,
                group.WaitingProducers,
                group.Full ? Invariant($"{full} (group-capacity {queue.GroupCapacity})") : "",
            }
        );
        return Layout.Table(["GROUP", "DEPTH", "DEAD", "PRODUCERS", "NOTE"], rows);
    }

    private static string DepthLine(QueueStatus queue)
    {
        var capacity = queue.Capacity switch
        {
            null => "(unbounded)",
            0 => "(hand-off)",
            int slots => Invariant($"of {slots} {Bar(queue.Depth, slots)}"),
        };
        var bytes = Phrases.Count(queue.Bytes, "byte");
        var producers = Phrases.Count(queue.WaitingProducers, "waiting producer");
        return Invariant($"{queue.Name}: depth {queue.Depth} {capacity}, {bytes}, {producers}");
    }

    private static string TotalsLine(QueueStatus queue)
    {
        var completed = Invariant($"{queue.Completed} completed ({queue.Unmatched} unmatched)");
        return Invariant($"  {queue.Accepted} accepted, {completed}, {queue.Dead} dead, {queue.Cancelled} cancelled");
    }

    private static string RatesLine(QueueRates rates)
    {
        var accepted = Rounded(rates.Accepted);
        var completed = Rounded(rates.Completed);
        var latency = rates.MeanLatencySeconds is { } seconds ? $", mean latency {Latency(seconds)}" : "";
        return Invariant($"  last {rates.Seconds:0}s: {accepted}/s accepted, {completed}/s completed{latency}");
    }

    private static string BottleneckLine(Backlog backlog) =>
        Invariant($"  bottleneck: {backlog.Consumer}, with {backlog.Deliveries} waiting. {backlog.Cause}");

    private static string AbsentLine(string queue, string consumer) =>
        $"  {consumer} is absent, so its deliveries wait. Declare it again; "
        + $"if it was renamed, add formerly = [{consumer}] to its successor; "
        + $"or give them up: mq remove-consumer {queue} {consumer}";

    private static string OpenBreakerLine(string queue, ConsumerStatus consumer)
    {
        var held = consumer.HeldUntil is null ? "" : $", and starts nothing before {Layout.Time(consumer.HeldUntil)}";
        return $"  {consumer.Name} has an open breaker{held}. To try now: mq retry {queue} --consumer {consumer.Name}";
    }

    private static List<Column> Columns(string? bottleneck, QueueRates? rates)
    {
        List<Column> columns =
        [
            new("CONSUMER", consumer => consumer.Name),
            new("AFTER", consumer => string.Join(',', consumer.After)),
            new("WAITING", consumer => consumer.Waiting),
            new("READY", consumer => consumer.Ready),
            new("RUNNING", consumer => consumer.Running),
            new("RETRYING", consumer => consumer.Retrying),
            new("SUCCEEDED", consumer => consumer.Succeeded),
            new("SKIPPED", consumer => consumer.Skipped),
            new("FAILED", consumer => consumer.Failed),
            new("BLOCKED", consumer => consumer.Blocked),
            new("RETRIES", consumer => consumer.Retries),
        ];
        if (rates is not null)
            columns.Add(new("RATE/S", consumer => Rounded(rates.Consumers.GetValueOrDefault(consumer.Name))));
        columns.Add(new("NOTE", consumer => string.Join(", ", Notes(consumer, consumer.Name == bottleneck))));
        return columns;
    }

    /// <summary>Drops columns until the table fits the width, or until no more may be dropped.</summary>
    private static string TableThatFits(IReadOnlyList<ConsumerStatus> consumers, List<Column> columns, int width)
    {
        foreach (var heading in DroppableColumns)
        {
            var table = Table(consumers, columns);
            if (table.Split('\n').All(line => line.Length <= width))
                return table;
            columns.RemoveAll(column => column.Heading == heading);
        }
        return Table(consumers, columns);
    }

    private static string Table(IReadOnlyList<ConsumerStatus> consumers, List<Column> columns)
    {
        var heading = columns.Select(column => column.Heading).ToArray();
        var rows = consumers.Select(consumer => columns.Select(column => column.CellOf(consumer)).ToArray());
        return Layout.Table(heading, rows);
    }

    private static string Bar(int depth, int capacity)
    {
        var filledCells = (int)Math.Min(BarCells, Math.Ceiling((double)depth * BarCells / capacity));
        var cells = new string('#', filledCells).PadRight(BarCells, '-');
        return $"[{cells}]";
    }

    private static decimal Rounded(double value)
    {
        var decimals = value < NoDecimalsFrom ? 1 : 0;
        return Math.Round((decimal)value, decimals);
    }

    private static string Latency(double seconds)
    {
        if (seconds < 1)
            return Invariant($"{Rounded(seconds * TimeSpan.MillisecondsPerSecond)}ms");
        return Invariant($"{Rounded(seconds)}s");
    }

    /// <summary>Rounds down, to the largest unit of which there are at least two.</summary>
    private static string Age(double seconds)
    {
        var age = TimeSpan.FromSeconds(seconds);
        if (age.TotalHours >= 2)
            return Invariant($"{(long)age.TotalHours}h");
        return age.TotalMinutes >= 2 ? Invariant($"{(long)age.TotalMinutes}m") : Invariant($"{(long)seconds}s");
    }

    private static IEnumerable<string> Notes(ConsumerStatus consumer, bool isBottleneck)
    {
        if (consumer.Absent)
            yield return "absent";
        if (consumer.Paused)
            yield return "paused";
        if (consumer.BreakerOpen)
            yield return "breaker open";
        if (consumer.OldestReadySeconds >= NotableReadySeconds)
            yield return $"oldest ready for {Age(consumer.OldestReadySeconds.Value)}";
        if (consumer.HeldByGroup > 0)
            yield return Invariant($"{consumer.HeldByGroup} held by group-concurrency");
        if (consumer.RunOn != RunOn.Success)
            yield return "runs on " + Phrases.Word(consumer.RunOn);
        if (consumer.Pull)
            yield return Phrases.Count(consumer.WaitingWorkers, "waiting worker");
        if (consumer.Signal)
            yield return Invariant($"{consumer.AwaitingSignal} awaiting a signal");
        if (consumer.Delayed > 0)
            yield return Invariant($"{consumer.Delayed} delayed");
        if (isBottleneck)
            yield return "bottleneck";
    }

    private sealed record Column(string Heading, Func<ConsumerStatus, object?> CellOf);
}
