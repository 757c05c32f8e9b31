using Mq.Rules;

namespace Mq;

/// <summary>One consumer's place in the graph, its filter and its limits.</summary>
public sealed class ConsumerOptions
{
    private const int DefaultBreakerFailures = 5;
    private const long DefaultBreakerMaxPause = 30 * Micros.Second;

    // A bad rate is refused later, with the other settings, so that the error can name its queue and consumer.
    private const long InvalidInterval = -1;

    private readonly MessageSerializer _serializer;

    internal ConsumerOptions(ConsumerSpec spec, MessageSerializer serializer)
    {
        Spec = spec;
        _serializer = serializer;
    }

    internal ConsumerSpec Spec { get; private set; }

    /// <summary>Starts a message only after these consumers' outcomes are on disk.</summary>
    public ConsumerOptions After(params string[] consumers) =>
        With(Spec with { After = [.. Spec.After.Union(consumers)] });

    /// <summary>Takes over the deliveries, dead letters, pause and totals that are stored under these names.</summary>
    public ConsumerOptions Formerly(params string[] names) =>
        With(Spec with { Formerly = [.. Spec.Formerly.Union(names)] });

    /// <summary>Chooses which outcomes of its dependencies start the consumer. The default is success.</summary>
    public ConsumerOptions RunOn(RunOn outcome) => With(Spec with { RunOn = outcome });

    /// <summary>Takes only messages that match the filter, and any filter that it has already.</summary>
    public ConsumerOptions Filter(MessageFilter filter)
    {
        if (filter is null)
            return this;

        // The caller could change its dictionary after the check. With a copy, what is stored is what was checked.
        var copy = filter with { Headers = filter.Headers?.ToDictionary() };
        if (Spec.Filter is null)
            return With(Spec with { Filter = copy });
        if (FilterMerge.Of(Spec.Filter, copy) is { } merged)
            return With(Spec with { Filter = merged });
        return With(Spec with { FurtherFilters = [.. Spec.FurtherFilters, copy] });
    }

    /// <summary>
    /// Takes only messages that are a <typeparamref name="T"/>, in a queue that declares its types. A handler that
    /// takes its body as a <typeparamref name="T"/> does not need this.
    /// </summary>
    public ConsumerOptions OfType<T>()
    {
        Require.That(
            _serializer.HasTypes,
            $"Consumer '{Spec.Name}': OfType needs the queue to declare its types, with Type<T>(\"name\")."
        );
        return TakeOnly([typeof(T)]);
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
    /// read is a permanent failure. In a queue that declares its types, a message of another type does not match.
    /// </summary>
    public ConsumerOptions Where<T>(Func<T, bool> predicate) =>
        TakeOnly(HandlerShapes.BodyTypes(typeof(T))).Where(message => predicate(_serializer.Read<T>(message)));

    /// <summary>
    /// Adds middleware around the handler. It calls its second argument to go on. What is added first is the outermost.
    /// </summary>
    public ConsumerOptions Use(Func<Delivery, Func<Task>, Task> middleware)
    {
        var handler = RequireHandler("middleware");
        return With(Spec with { Handler = handler with { Middleware = [.. handler.Middleware, middleware.Invoke] } });
    }

    /// <summary>Adds middleware that is a class, which is made in each attempt's dependency injection scope.</summary>
    public ConsumerOptions Use<TMiddleware>()
        where TMiddleware : class, IConsumerMiddleware => Use(MiddlewareChain.OfClass<TMiddleware>().Invoke);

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
    /// Sets how an attempt is retried that throws this exception, or one derived from it. The first rule that applies
    /// counts, and what it leaves out is as <see cref="Retry"/> has it.
    /// </summary>
    /// <param name="attempts">How many attempts there are in all, counting those that failed in other ways.</param>
    /// <param name="backoff">The first backoff, which then doubles.</param>
    /// <param name="when">A further condition on the exception.</param>
    public ConsumerOptions RetryOn<TException>(
        int? attempts = null,
        TimeSpan? backoff = null,
        Func<TException, bool>? when = null
    )
        where TException : Exception => AddRule(RetryRule.Retry(attempts, backoff, when));

    /// <summary>Fails a delivery for good if its handler throws this exception, or one derived from it.</summary>
    /// <param name="when">A further condition on the exception.</param>
    public ConsumerOptions FailOn<TException>(Func<TException, bool>? when = null)
        where TException : Exception => AddRule(RetryRule.Fail(when));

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

    /// <summary>
    /// Sets how many deliveries of one group run at once. Messages with no group have no limit of their own.
    /// </summary>
    public ConsumerOptions GroupConcurrency(int limit) => With(Spec with { GroupConcurrency = limit });

    /// <summary>
    /// Makes each delivery wait this long after its last dependency has ended. The wait uses no attempt and no thread.
    /// </summary>
    public ConsumerOptions Delay(TimeSpan delay) => With(Spec with { Delay = Micros.Of(delay) });

    /// <summary>
    /// Cancels an attempt that runs longer than this. The default is 5 minutes. At a signal consumer, it fails a
    /// delivery that has waited this long for its signal, and the default is never.
    /// </summary>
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

    /// <summary>
    /// Lets up to this many messages of one key run, one after another, before their outcomes are on disk. A failure
    /// stops that run, and a crash repeats it in order. The default is 1.
    /// </summary>
    public ConsumerOptions OrderWindow(int messages) => With(Spec with { OrderWindow = messages });

    /// <summary>A filter from configuration takes the place of the code's, as any other setting does.</summary>
    internal ConsumerOptions ReplaceFilter(MessageFilter filter) =>
        With(Spec with { Filter = null, FurtherFilters = [] }).Filter(filter);

    /// <summary>Takes only messages of any of these types. With none, or in a queue with none, it takes all.</summary>
    internal ConsumerOptions TakeOnly(Type[] types)
    {
        if (types.Length == 0 || !_serializer.HasTypes)
            return this;
        foreach (var type in types)
        {
            Require.That(
                _serializer.Declares(type),
                $"Consumer '{Spec.Name}' takes {type.Name}, but no type that the queue declares is one. "
                    + $"Declare it with Type<{type.Name}>(\"name\")."
            );
        }
        return Where(message => _serializer.IsOfAnyType(message, types));
    }

    private ConsumerOptions AddRule(RetryRule rule)
    {
        var handler = RequireHandler("rules for exceptions");
        return With(Spec with { Handler = handler with { RetryRules = [.. handler.RetryRules, rule] } });
    }

    private Handler RequireHandler(string what) =>
        Spec.Handler
        ?? throw new MqException(
            MqError.Invalid,
            Spec.Signal
                ? $"Consumer '{Spec.Name}': a signal consumer runs nothing, so it takes no {what}."
                : $"Consumer '{Spec.Name}' is a pull consumer, so give its {what} to its workers."
        );

    private static long? ToMicros(TimeSpan? duration) => duration is null ? null : Micros.Of(duration.Value);

    private ConsumerOptions With(ConsumerSpec spec)
    {
        Spec = spec;
        return this;
    }
}
