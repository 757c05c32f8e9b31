using Mq.Rules;

namespace Mq;

/// <summary>One consumer's place in the graph, its filter and its limits.</summary>
public sealed class ConsumerOptions
{
    internal ConsumerOptions(ConsumerSpec spec) => Spec = spec;

    internal ConsumerSpec Spec { get; private set; }

    /// <summary>Starts a message only after these consumers' outcomes are on disk.</summary>
    public ConsumerOptions After(params string[] consumers) =>
        With(Spec with { After = [.. Spec.After.Union(consumers)] });

    /// <summary>Takes over the deliveries, dead letters, pause and totals that the store has under these names.</summary>
    public ConsumerOptions Formerly(params string[] names) =>
        With(Spec with { Formerly = [.. Spec.Formerly.Union(names)] });

    /// <summary>Chooses which outcomes of the dependencies start it. By default, success.</summary>
    public ConsumerOptions RunOn(RunOn outcome) => With(Spec with { RunOn = outcome });

    /// <summary>Takes only messages that match.</summary>
    public ConsumerOptions Filter(MessageFilter filter) =>
        // The headers are copied, so that what is stored is what was checked.
        With(
            Spec with
            {
                Filter = filter?.Headers is { } headers ? filter with { Headers = headers.ToDictionary() } : filter,
            }
        );

    /// <summary>Takes only messages that match. The predicate runs inside the queue, so it must be quick and must not block.</summary>
    public ConsumerOptions Where(Func<Message, bool> predicate) =>
        With(Spec with { Predicate = Spec.Predicate is { } first ? m => first(m) && predicate(m) : predicate });

    /// <summary>Takes only messages whose body, read as <typeparamref name="T"/>, matches. One that cannot be read fails for good.</summary>
    public ConsumerOptions Where<T>(Func<T, bool> predicate) => Where(message => predicate(message.Read<T>()));

    /// <summary>Sets the attempts in all (3), the first backoff (1 s), and the cap on its doubling (5 minutes, or the first if longer).</summary>
    public ConsumerOptions Retry(int? attempts = null, TimeSpan? backoff = null, TimeSpan? maxBackoff = null)
    {
        var first = backoff is { } given ? Micros.Of(given) : Spec.Retry.Backoff;
        var cap = maxBackoff is { } max ? Micros.Of(max) : Math.Max(first, Spec.Retry.MaxBackoff);
        return With(Spec with { Retry = new RetryPolicy(attempts ?? Spec.Retry.Attempts, first, cap) });
    }

    /// <summary>
    /// Gives the consumer a circuit breaker. After <paramref name="failures"/> (5) retryable failures in a row it starts only
    /// one probe at a time, at pauses that grow from 1 second to <paramref name="maxPause"/> (30 seconds), until one succeeds.
    /// With <paramref name="onlyOutages"/>, only timeouts, expired leases and a <see cref="DeliveryException.Outage"/> count.
    /// </summary>
    public ConsumerOptions Breaker(int? failures = null, TimeSpan? maxPause = null, bool onlyOutages = false)
    {
        var pause = maxPause is { } given ? Micros.Of(given) : Spec.Breaker?.MaxPause ?? (30 * Micros.Second);
        return With(
            Spec with
            {
                Breaker = new BreakerPolicy(failures ?? Spec.Breaker?.Failures ?? 5, pause, onlyOutages),
            }
        );
    }

    /// <summary>Takes the circuit breaker away again.</summary>
    public ConsumerOptions NoBreaker() => With(Spec with { Breaker = null });

    /// <summary>Sets how many handlers run at once (1), or how many leases are open (1,000).</summary>
    public ConsumerOptions Concurrency(int limit) => With(Spec with { Concurrency = limit });

    /// <summary>Cancels an attempt that runs longer. By default 5 minutes.</summary>
    public ConsumerOptions Timeout(TimeSpan timeout) => With(Spec with { Timeout = Micros.Of(timeout) });

    /// <summary>Sets how long a worker has before it must acknowledge or renew. By default 30 seconds.</summary>
    public ConsumerOptions Lease(TimeSpan lease) => With(Spec with { Lease = Micros.Of(lease) });

    /// <summary>Starts at most <paramref name="count"/> attempts in each <paramref name="period"/>, evenly spaced.</summary>
    public ConsumerOptions Rate(int count, TimeSpan period) =>
        With(
            Spec with
            {
                Interval = count > 0 && period > TimeSpan.Zero ? (Micros.Of(period) + count - 1) / count : -1,
            }
        );

    /// <summary>Treats all messages as one key.</summary>
    public ConsumerOptions StrictOrder() => With(Spec with { StrictOrder = true });

    private ConsumerOptions With(ConsumerSpec spec)
    {
        Spec = spec;
        return this;
    }
}
