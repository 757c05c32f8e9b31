using Mq.Rules;

namespace Mq.Storage;

/// <summary>How consumers and plans are stored.</summary>
/// <remarks>The order of the reads, in arguments and initializers too, is that of the stored fields.</remarks>
internal static class ConsumerFormat
{
    /// <param name="writer">Where to write.</param>
    /// <param name="spec">The consumer's declaration.</param>
    /// <param name="hasBreakerState">In a snapshot: the consumer is followed by its breaker's state.</param>
    public static void WriteSpec(ByteWriter writer, ConsumerSpec spec, bool hasBreakerState = false)
    {
        var hasFilter = spec.Filter is not null;
        var filterIgnoresCase = spec.Filter?.IgnoreCase ?? false;
        var hasAdditions =
            spec.Formerly.Count > 0
            || spec.Signal
            || spec.Delay > 0
            || spec.GroupConcurrency is not null
            || spec.OrderWindow > 1;
        var hasBreaker = spec.Breaker is not null;
        writer.Text(spec.Name);
        writer.Flags(
            spec.Pull,
            spec.StrictOrder,
            spec.SelfContained,
            hasFilter,
            filterIgnoresCase,
            hasAdditions,
            hasBreaker,
            hasBreakerState
        );
        writer.List(spec.After, writer.Text);
        writer.Byte((byte)spec.RunOn);
        writer.Unsigned(spec.Concurrency);
        writer.Unsigned(spec.BatchSize);
        writer.Unsigned(spec.Retry.Attempts);
        writer.Unsigned(spec.Retry.Backoff);
        writer.Unsigned(spec.Retry.MaxBackoff);
        writer.Unsigned(spec.Timeout);
        writer.Unsigned(spec.Lease);
        writer.Unsigned(spec.Interval);
        if (hasAdditions)
            WriteAdditions(writer, spec);
        if (spec.Breaker is not null)
            WriteBreakerPolicy(writer, spec.Breaker);
        if (spec.Filter is not null)
            WriteFilter(writer, spec.Filter);
    }

    public static ConsumerSpec ReadSpec(ByteReader reader) => ReadSpec(reader, out _);

    public static void WriteConsumer(ByteWriter writer, StoredConsumer consumer)
    {
        var hasBreakerState = consumer.Breaker != default;
        WriteSpec(writer, consumer.Spec, hasBreakerState);
        writer.Unsigned(consumer.PausedFrom ?? 0);
        writer.Unsigned(consumer.Totals.Succeeded);
        writer.Unsigned(consumer.Totals.Skipped);
        writer.Unsigned(consumer.Totals.Failed);
        writer.Unsigned(consumer.Totals.Blocked);
        writer.Unsigned(consumer.Totals.Retries);
        if (hasBreakerState)
            WriteBreakerState(writer, consumer.Breaker);
    }

    public static StoredConsumer ReadConsumer(ByteReader reader)
    {
        var spec = ReadSpec(reader, out var hasBreakerState);
        var pausedFrom = reader.Unsigned();
        var totals = new ConsumerTotals(
            Succeeded: reader.Unsigned(),
            Skipped: reader.Unsigned(),
            Failed: reader.Unsigned(),
            Blocked: reader.Unsigned(),
            Retries: reader.Unsigned()
        );
        return new StoredConsumer(spec, pausedFrom > 0 ? pausedFrom : null, totals)
        {
            Breaker = hasBreakerState ? ReadBreakerState(reader) : default,
        };
    }

    public static void WriteBreakerState(ByteWriter writer, BreakerState state)
    {
        writer.Unsigned(state.Pause);
        writer.Unsigned(state.NextProbe);
        writer.Unsigned(state.HeldUntil);
    }

    public static BreakerState ReadBreakerState(ByteReader reader) =>
        new(Pause: reader.Unsigned(), NextProbe: reader.Unsigned(), HeldUntil: reader.Unsigned());

    public static void WritePlan(ByteWriter writer, Plan plan)
    {
        writer.Unsigned(plan.Steps.Length);
        foreach (var step in plan.Steps)
        {
            writer.Text(step.Consumer);
            writer.Byte((byte)step.RunOn);
            writer.List(step.After, dependency => writer.Unsigned(dependency));
        }
    }

    public static Plan ReadPlan(ByteReader reader)
    {
        var steps = new Step[reader.ItemCount()];
        for (var i = 0; i < steps.Length; i++)
            steps[i] = ReadStep(reader, i);
        if (steps.Length > Limits.Consumers || steps.DistinctBy(step => step.Consumer).Count() != steps.Length)
            throw ByteReader.Malformed("a plan");
        return new Plan(steps);
    }

    private static Step ReadStep(ByteReader reader, int index)
    {
        var consumer = reader.Text();
        var runOn = reader.Enum<RunOn>();
        // A step can depend only on earlier ones.
        var after = reader.List(() => reader.Int(max: index - 1));
        return new Step(consumer, runOn, after);
    }

    private static ConsumerSpec ReadSpec(ByteReader reader, out bool hasBreakerState)
    {
        var name = reader.Text();
        var flags = reader.Flags();
        var pull = flags[0];
        var strictOrder = flags[1];
        var selfContained = flags[2];
        var hasFilter = flags[3];
        var filterIgnoresCase = flags[4];
        var hasAdditions = flags[5];
        var hasBreaker = flags[6];
        hasBreakerState = flags[7];
        var spec = new ConsumerSpec(name)
        {
            Pull = pull,
            StrictOrder = strictOrder,
            SelfContained = selfContained,
            After = reader.List(reader.Text),
            RunOn = reader.Enum<RunOn>(),
            Concurrency = reader.Int(),
            BatchSize = reader.Int(),
            Retry = new RetryPolicy(Attempts: reader.Int(), Backoff: reader.Unsigned(), MaxBackoff: reader.Unsigned()),
            Timeout = reader.Unsigned(),
            Lease = reader.Unsigned(),
            Interval = reader.Unsigned(),
        };
        if (hasAdditions)
            spec = ReadAdditions(reader, spec);
        return spec with
        {
            Breaker = hasBreaker ? ReadBreakerPolicy(reader) : null,
            Filter = hasFilter ? ReadFilter(reader, filterIgnoresCase) : null,
        };
    }

    /// <summary>The first byte of flags is full, so these settings have their own.</summary>
    private static void WriteAdditions(ByteWriter writer, ConsumerSpec spec)
    {
        writer.Flags(spec.Signal, spec.Delay > 0, spec.GroupConcurrency is not null, spec.OrderWindow > 1);
        writer.List(spec.Formerly, writer.Text);
        if (spec.Delay > 0)
            writer.Unsigned(spec.Delay);
        if (spec.GroupConcurrency is { } limit)
            writer.Unsigned(limit);
        if (spec.OrderWindow > 1)
            writer.Unsigned(spec.OrderWindow);
    }

    private static ConsumerSpec ReadAdditions(ByteReader reader, ConsumerSpec spec)
    {
        var flags = reader.Flags();
        var hasDelay = flags[1];
        var hasGroupConcurrency = flags[2];
        var hasOrderWindow = flags[3];
        return spec with
        {
            Signal = flags[0],
            Formerly = reader.List(reader.Text),
            Delay = hasDelay ? reader.Unsigned() : 0,
            GroupConcurrency = hasGroupConcurrency ? reader.Int() : null,
            OrderWindow = hasOrderWindow ? reader.Int() : 1,
        };
    }

    private static void WriteBreakerPolicy(ByteWriter writer, BreakerPolicy policy)
    {
        writer.Unsigned(policy.Failures);
        writer.Unsigned(policy.MaxPause);
        writer.Bool(policy.OnlyOutages);
    }

    private static BreakerPolicy ReadBreakerPolicy(ByteReader reader) =>
        new(Failures: reader.Int(), MaxPause: reader.Unsigned(), OnlyOutages: reader.Bool());

    private static void WriteFilter(ByteWriter writer, MessageFilter filter)
    {
        writer.Text(filter.StartsWith);
        writer.Text(filter.Contains);
        writer.Text(filter.Regex);
        writer.Text(filter.Json);
        writer.Pairs(filter.Headers ?? new Dictionary<string, string>());
    }

    private static MessageFilter ReadFilter(ByteReader reader, bool ignoreCase) =>
        new()
        {
            IgnoreCase = ignoreCase,
            StartsWith = reader.TextOrNull(),
            Contains = reader.TextOrNull(),
            Regex = reader.TextOrNull(),
            Json = reader.TextOrNull(),
            Headers = ReadFilterHeaders(reader),
        };

    // Format 1 could hold a header with no value, which matches nothing, and two names that read back as one.
    private static Dictionary<string, string> ReadFilterHeaders(ByteReader reader)
    {
        var headers = new Dictionary<string, string>();
        var count = reader.ItemCount();
        for (var i = 0; i < count; i++)
        {
            var name = reader.TextOrNull() ?? "";
            headers[name] = reader.TextOrNull()!;
        }
        return headers;
    }
}
