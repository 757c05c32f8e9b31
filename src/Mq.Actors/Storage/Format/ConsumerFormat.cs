using Mq.Rules;

namespace Mq.Storage;

/// <summary>How consumers and plans are stored.</summary>
internal static class ConsumerFormat
{
    // The flag that says whether a snapshot's consumer is followed by its breaker's state.
    private const int HasBreakerState = 7;

    public static void Write(ByteWriter to, ConsumerSpec spec, bool hasBreakerState = false)
    {
        to.Text(spec.Name);
        to.Flags(
            spec.Pull,
            spec.StrictOrder,
            spec.SelfContained,
            spec.Filter is not null,
            spec.Filter?.IgnoreCase == true,
            spec.Formerly.Count > 0,
            spec.Breaker is not null,
            hasBreakerState
        );
        to.List(spec.After, to.Text);
        to.Byte((byte)spec.RunOn);
        foreach (
            var number in (ReadOnlySpan<long>)
                [
                    spec.Concurrency,
                    spec.BatchSize,
                    spec.Retry.Attempts,
                    spec.Retry.Backoff,
                    spec.Retry.MaxBackoff,
                    spec.Timeout,
                    spec.Lease,
                    spec.Interval,
                ]
        )
            to.Unsigned(number);
        if (spec.Formerly.Count > 0)
            to.List(spec.Formerly, to.Text);
        if (spec.Breaker is { } breaker)
        {
            to.Unsigned(breaker.Failures);
            to.Unsigned(breaker.MaxPause);
            to.Flags(breaker.OnlyOutages);
        }
        if (spec.Filter is not { } filter)
            return;
        to.Text(filter.StartsWith);
        to.Text(filter.Contains);
        to.Text(filter.Regex);
        to.Text(filter.Json);
        to.Pairs(filter.Headers ?? new Dictionary<string, string>());
    }

    public static ConsumerSpec ReadSpec(ByteReader from) => ReadSpec(from, out _);

    private static ConsumerSpec ReadSpec(ByteReader from, out Bits flags)
    {
        var name = from.Text();
        flags = from.Flags();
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
            Formerly = flags[5] ? from.List(from.Text) : [],
            Breaker = flags[6] ? new BreakerPolicy(from.Int(), from.Unsigned(), from.Flags()[0]) : null,
            Filter = !flags[3]
                ? null
                : new MessageFilter
                {
                    IgnoreCase = flags[4],
                    StartsWith = from.TextOrNull(),
                    Contains = from.TextOrNull(),
                    Regex = from.TextOrNull(),
                    Json = from.TextOrNull(),
                    Headers = ReadFilterHeaders(from),
                },
        };
    }

    // Format 1 could hold a header with no value, which matches nothing, and two names that read back as one.
    private static Dictionary<string, string> ReadFilterHeaders(ByteReader from)
    {
        var headers = new Dictionary<string, string>();
        for (var count = from.Int(from.Rest.Length); count > 0; count--)
            headers[from.TextOrNull() ?? ""] = from.TextOrNull()!;
        return headers;
    }

    public static void Write(ByteWriter to, StoredConsumer consumer)
    {
        Write(to, consumer.Spec, hasBreakerState: consumer.Breaker != default);
        var totals = consumer.Totals;
        foreach (
            var number in (ReadOnlySpan<long>)
                [
                    consumer.PausedFrom ?? 0,
                    totals.Succeeded,
                    totals.Skipped,
                    totals.Failed,
                    totals.Blocked,
                    totals.Retries,
                ]
        )
            to.Unsigned(number);
        if (consumer.Breaker != default)
            Write(to, consumer.Breaker);
    }

    public static StoredConsumer ReadConsumer(ByteReader from)
    {
        var spec = ReadSpec(from, out var flags);
        var pausedFrom = from.Unsigned();
        var totals = new ConsumerTotals(
            from.Unsigned(),
            from.Unsigned(),
            from.Unsigned(),
            from.Unsigned(),
            from.Unsigned()
        );
        return new StoredConsumer(spec, pausedFrom > 0 ? pausedFrom : null, totals)
        {
            Breaker = flags[HasBreakerState] ? ReadBreakerState(from) : default,
        };
    }

    public static void Write(ByteWriter to, BreakerState state)
    {
        to.Unsigned(state.Pause);
        to.Unsigned(state.NextProbe);
        to.Unsigned(state.HeldUntil);
    }

    public static BreakerState ReadBreakerState(ByteReader from) =>
        new(from.Unsigned(), from.Unsigned(), from.Unsigned());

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
        return steps.Length <= Limits.Consumers && steps.DistinctBy(s => s.Consumer).Count() == steps.Length
            ? new Plan(steps)
            : throw ByteReader.Malformed("a plan");
    }
}
