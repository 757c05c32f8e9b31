using Mq.Rules;

namespace Mq;

/// <summary>One consumer's place in the graph, its filter and its limits.</summary>
public sealed class ConsumerOptions
{
    private const int DefaultBreakerFailures = 5;
    private const long DefaultBreakerMaxPause = 30 * Micros.Second;

    // A bad rate is refused later, with the other settings, so that the error can name its queue and consumer.
    private const long InvalidInterval = -1;

    internal ConsumerOptions(ConsumerSpec spec) => Spec = spec;

    internal ConsumerSpec Spec { get; private set; }

    /// <summary>Starts a message only after these consumers' outcomes are on disk.</summary>
    public ConsumerOptions After(params string[] consumers) =>
        With(Spec with { After = [.. Spec.After.Union(consumers)] });

    /// <summary>Takes over the deliveries, dead letters, pause and totals that are stored under these names.</summary>
    public ConsumerOptions Formerly(params string[] names) =>
        With(Spec with { Formerly = [.. Spec.Formerly.Union(names)] });

    /// <summary>Chooses which outcomes of its dependencies start the consumer. The default is success.</summary>
    public ConsumerOptions RunOn(RunOn outcome) => With(Spec with { RunOn = outcome });

    /// <summary>Takes only messages that match the filter.</summary>
    public ConsumerOptions Filter(MessageFilter filter)
    {
        if (filter?.Headers is null)
            return With(Spec with { Filter = filter });

        // The caller could change its dictionary after the check. With a copy, what is stored is what was checked.
        var copy = filter with { Headers = filter.Headers.ToDictionary() };
        return With(Spec with { Filter = copy });
    }

    /// <summary>
    /// Takes only messages that match the predicate. It runs inside the queue, so it must be quick and must not block.
    /// </summary>
    public ConsumerOptions Where(Func<Message, bool> predicate)
    {
        var earlier = Spec.Predicate;
        if (earlier is null)
            return With(Spec with { Predicate = predicate });
        return With(Spec with { Predicate = message => earlier(message) && predicate(message) });
    }

    /// <summary>
    /// Takes only messages whose body, read as <typeparamref name="T"/>, matches the predicate. A body that cannot be
    /// read is a permanent failure.
    /// </summary>
    public ConsumerOptions Where<T>(Func<T, bool> predicate) => Where(message => predicate(message.Read<T>()));

    /// <summary>Sets how failed attempts are retried, with exponential backoff.</summary>
    /// <param name="attempts">How many attempts there are in all. The default is 3.</param>
    /// <param name="backoff">The first backoff, which then doubles. The default is 1 second.</param>
    /// <param name="maxBackoff">
    /// The longest backoff. The default is 5 minutes, or the first backoff if that is longer.
    /// </param>
    public ConsumerOptions Retry(int? attempts = null, TimeSpan? backoff = null, TimeSpan? maxBackoff = null)
    {
        var current = Spec.Retry;
        var firstBackoff = ToMicros(backoff) ?? current.Backoff;
        var longestBackoff = ToMicros(maxBackoff) ?? Math.Max(firstBackoff, current.MaxBackoff);
        var retry = new RetryPolicy(attempts ?? current.Attempts, firstBackoff, longestBackoff);
        return With(Spec with { Retry = retry });
    }

    /// <summary>
    /// Gives the consumer a circuit breaker. While the breaker is open, the consumer starts only one probe at a time,
    /// until one succeeds.
    /// </summary>
    /// <param name="failures">How many retryable failures in a row open the breaker. The default is 5.</param>
    /// <param name="maxPause">The pause between probes grows from 1 second to this. The default is 30 seconds.</param>
    /// <param name="onlyOutages">
    /// If true, only timeouts, expired leases and a <see cref="DeliveryException.Outage"/> count as failures.
    /// </param>
    public ConsumerOptions Breaker(int? failures = null, TimeSpan? maxPause = null, bool onlyOutages = false)
    {
        var current = Spec.Breaker;
        var breaker = new BreakerPolicy(
            Failures: failures ?? current?.Failures ?? DefaultBreakerFailures,
            MaxPause: ToMicros(maxPause) ?? current?.MaxPause ?? DefaultBreakerMaxPause,
            OnlyOutages: onlyOutages
        );
        return With(Spec with { Breaker = breaker });
    }

    /// <summary>Removes the circuit breaker.</summary>
    public ConsumerOptions NoBreaker() => With(Spec with { Breaker = null });

    /// <summary>
    /// Sets how many handlers run at once (by default 1), or how many leases of a pull consumer are open at once (by
    /// default 1,000).
    /// </summary>
    public ConsumerOptions Concurrency(int limit) => With(Spec with { Concurrency = limit });

    /// <summary>Cancels an attempt that runs longer than this. The default is 5 minutes.</summary>
    public ConsumerOptions Timeout(TimeSpan timeout) => With(Spec with { Timeout = Micros.Of(timeout) });

    /// <summary>Sets how long a worker has before it must acknowledge or renew. The default is 30 seconds.</summary>
    public ConsumerOptions Lease(TimeSpan lease) => With(Spec with { Lease = Micros.Of(lease) });

    /// <summary>
    /// Starts at most <paramref name="count"/> attempts in each <paramref name="period"/>, evenly spaced.
    /// </summary>
    public ConsumerOptions Rate(int count, TimeSpan period)
    {
        if (count <= 0 || period <= TimeSpan.Zero)
            return With(Spec with { Interval = InvalidInterval });

        // Rounding up keeps the rate within the limit.
        var interval = (Micros.Of(period) + count - 1) / count;
        return With(Spec with { Interval = interval });
    }

    /// <summary>Keeps all messages in order, as if they had the same key.</summary>
    public ConsumerOptions StrictOrder() => With(Spec with { StrictOrder = true });

    private static long? ToMicros(TimeSpan? duration) => duration is null ? null : Micros.Of(duration.Value);

    private ConsumerOptions With(ConsumerSpec spec)
    {
        Spec = spec;
        return this;
    }
}
