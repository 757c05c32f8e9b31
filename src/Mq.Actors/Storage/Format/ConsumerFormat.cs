using Mq.Rules;

namespace Mq.Storage;

/// <summary>How consumers and plans are stored.</summary>
internal static class ConsumerFormat
{
    public static void Write(ByteWriter to, ConsumerSpec spec)
    {
        to.Text(spec.Name);
        to.Flags(spec.Pull, spec.StrictOrder, spec.SelfContained, spec.Filter is not null, spec.Filter?.IgnoreCase == true);
        to.List(spec.After, to.Text);
        to.Byte((byte)spec.RunOn);
        foreach (var number in (ReadOnlySpan<long>)[spec.Concurrency, spec.BatchSize, spec.Retry.Attempts, spec.Retry.Backoff, spec.Retry.MaxBackoff, spec.Timeout, spec.Lease, spec.Interval])
            to.Unsigned(number);
        if (spec.Filter is not { } filter)
            return;
        to.Text(filter.StartsWith);
        to.Text(filter.Contains);
        to.Text(filter.Regex);
        to.Text(filter.Json);
        to.Pairs(filter.Headers ?? new Dictionary<string, string>());
    }

    public static ConsumerSpec ReadSpec(ByteReader from)
    {
        var (name, flags) = (from.Text(), from.Flags());
        return new ConsumerSpec(name)
        {
            Pull = flags[0],
            StrictOrder = flags[1],
            SelfContained = flags[2],
            After = from.List(from.Text),
            RunOn = from.Enum<RunOn>(),
            Concurrency = from.Int(),
            BatchSize = from.Int(),
            Retry = new RetryPolicy(from.Int(), from.Unsigned(), from.Unsigned()),
            Timeout = from.Unsigned(),
            Lease = from.Unsigned(),
            Interval = from.Unsigned(),
            Filter = !flags[3] ? null : new MessageFilter
            {
                IgnoreCase = flags[4],
                StartsWith = from.TextOrNull(),
                Contains = from.TextOrNull(),
                Regex = from.TextOrNull(),
                Json = from.TextOrNull(),
                Headers = from.Pairs(StringComparer.Ordinal),
            },
        };
    }

    public static void Write(ByteWriter to, StoredConsumer consumer)
    {
        Write(to, consumer.Spec);
        var totals = consumer.Totals;
        foreach (var number in (ReadOnlySpan<long>)[consumer.PausedFrom ?? 0, totals.Succeeded, totals.Skipped, totals.Failed, totals.Blocked, totals.Retries])
            to.Unsigned(number);
    }

    public static StoredConsumer ReadConsumer(ByteReader from) => new(
        ReadSpec(from),
        from.Unsigned() is > 0 and var pausedFrom ? pausedFrom : null,
        new ConsumerTotals(from.Unsigned(), from.Unsigned(), from.Unsigned(), from.Unsigned(), from.Unsigned()));

    public static void Write(ByteWriter to, Plan plan) => to.List(plan.Steps, step =>
    {
        to.Text(step.Consumer);
        to.Byte((byte)step.RunOn);
        to.List(step.After, dependency => to.Unsigned(dependency));
    });

    public static Plan ReadPlan(ByteReader from)
    {
        var index = -1;
        var steps = from.List(() =>
        {
            index++;
            return new Step(from.Text(), from.Enum<RunOn>(), from.List(() => from.Int(index - 1)));
        });
        return steps.Length <= Limits.Consumers && steps.DistinctBy(s => s.Consumer).Count() == steps.Length ? new Plan(steps) : throw ByteReader.Malformed("a plan");
    }
}
