namespace Mq.Rules;

/// <summary>
/// A consumer as declared. Everything but <see cref="Handler"/>, <see cref="Predicate"/> and
/// <see cref="FurtherFilters"/> is stored. Durations are in microseconds.
/// </summary>
internal sealed record ConsumerSpec(string Name)
{
    private const int MaxConcurrency = 100_000;

    public IReadOnlyList<string> After { get; init; } = [];
    public IReadOnlyList<string> Formerly { get; init; } = [];
    public RunOn RunOn { get; init; }
    public bool Pull { get; init; }

    /// <summary>It runs nothing, and each of its deliveries ends with a signal.</summary>
    public bool Signal { get; init; }

    public bool StrictOrder { get; init; }

    /// <summary>The most deliveries of one key that run, one after another, ahead of the commit.</summary>
    public int OrderWindow { get; init; } = 1;

    public int Concurrency { get; init; } = 1;

    /// <summary>The most deliveries of one group that run at once, or null for no limit.</summary>
    public int? GroupConcurrency { get; init; }

    public int BatchSize { get; init; } = 1;
    public RetryPolicy Retry { get; init; } = RetryPolicy.Default;
    public BreakerPolicy? Breaker { get; init; }

    /// <summary>
    /// Of an attempt, or of the wait for a signal. Only the second may be <see cref="Micros.Never"/>.
    /// </summary>
    public long Timeout { get; init; } = 300 * Micros.Second;
    public long Lease { get; init; } = 30 * Micros.Second;

    /// <summary>How long each delivery waits after its dependencies have ended.</summary>
    public long Delay { get; init; }

    /// <summary>The least time between two starts, or zero if there is no rate limit.</summary>
    public long Interval { get; init; }

    /// <summary>It was added while running and is stored whole, so it needs no declaration after a restart.</summary>
    public bool SelfContained { get; init; }

    public MessageFilter? Filter { get; init; }

    /// <summary>Filters that must match as well, and that could not be merged into <see cref="Filter"/>.</summary>
    public IReadOnlyList<MessageFilter> FurtherFilters { get; init; } = [];

    public Func<Message, bool>? Predicate { get; init; }
    public Handler? Handler { get; init; }

    public bool HasHandler => !Pull && !Signal;

    public bool CanBeStoredWhole => !HasHandler && Predicate is null && FurtherFilters.Count == 0;

    /// <summary>Returns this consumer, or throws for the first setting that is invalid.</summary>
    public ConsumerSpec Checked()
    {
        try
        {
            CheckDispatch();
            CheckRetry();
            CheckDurations();
            CheckBreaker();
            CheckSignal();
            CheckNames();
            CheckFilter();
            return this;
        }
        catch (MqException e)
        {
            throw new MqException(e.Error, $"Consumer '{Name}': {e.Message}", e);
        }
    }

    /// <summary>Refuses a consumer that the queue's own settings rule out.</summary>
    public void RequireFits(QueueSpec queue)
    {
        Require.OrderKept(StrictOrder, queue.Partitions);
        var keepsMessagesWaiting = Signal || Delay > 0;
        Require.That(
            !queue.IsHandOff || !keepsMessagesWaiting,
            $"Consumer '{Name}' waits for a signal or a delay, but a queue of capacity 0 has no slot to wait in."
        );
    }

    /// <summary>Whether storing <paramref name="other"/> in place of this would change nothing.</summary>
    public bool StoresAs(ConsumerSpec other) =>
        SelfContained == other.SelfContained
        && Formerly.SequenceEqual(other.Formerly)
        && !SettingsThatDiffer(other).Any();

    /// <summary>Lists the settings that differ, by their keys in the configuration.</summary>
    public IEnumerable<string> SettingsThatDiffer(ConsumerSpec other)
    {
        (string Name, bool Same)[] settings =
        [
            ("type", Pull == other.Pull && Signal == other.Signal && BatchSize == other.BatchSize),
            ("after", After.SequenceEqual(other.After)),
            ("run-on", RunOn == other.RunOn),
            ("filter", HasSameFilter(other)),
            ("retry", Retry == other.Retry),
            ("breaker", Breaker == other.Breaker),
            ("timeout", Timeout == other.Timeout),
            ("lease", Lease == other.Lease),
            ("concurrency", Concurrency == other.Concurrency),
            ("group-concurrency", GroupConcurrency == other.GroupConcurrency),
            ("delay", Delay == other.Delay),
            ("rate", Interval == other.Interval),
            ("order", StrictOrder == other.StrictOrder),
            ("order-window", OrderWindow == other.OrderWindow),
        ];
        return settings.Where(setting => !setting.Same).Select(setting => setting.Name);
    }

    /// <summary>
    /// Returns this consumer as it is once <paramref name="former"/> is called <paramref name="name"/>. The renamed
    /// consumer may be this one or one of its dependencies.
    /// </summary>
    public ConsumerSpec AfterRename(string former, string name)
    {
        var ownName = Name == former ? name : Name;
        var renamed = After.Select(dependency => dependency == former ? name : dependency);

        // A rename can merge two consumers. That must not repeat a dependency, or make a consumer depend on itself.
        var dependencies = renamed.Distinct().Where(dependency => dependency != ownName);
        return this with { Name = ownName, After = [.. dependencies] };
    }

    private static bool IsPositiveDuration(long micros) => micros > 0 && micros <= Micros.Longest;

    private void CheckDispatch()
    {
        Require.That(Enum.IsDefined(RunOn), "run-on must be success, failure or any.");
        if (RunOn == RunOn.Failure)
            Require.That(After.Count > 0, "run-on = failure needs a dependency in 'after'.");
        Require.That(Concurrency is > 0 and <= MaxConcurrency, $"concurrency must be from 1 to {MaxConcurrency}.");
        Require.That(
            GroupConcurrency is null or (> 0 and <= MaxConcurrency),
            $"group-concurrency must be from 1 to {MaxConcurrency}."
        );
        Require.Count("the batch size", BatchSize);
        Require.Count("order-window", OrderWindow);
        Require.That(!Pull || OrderWindow == 1, "a pull consumer takes no order-window, since each lease is stored.");
    }

    private void CheckRetry()
    {
        Require.That(Retry.Attempts > 0, "retry.attempts must be 1 or more.");
        Require.That(
            Retry.Backoff >= 0 && Retry.MaxBackoff <= Micros.Longest,
            "retry.backoff and max-backoff must be from zero to 100 years."
        );
        Require.That(Retry.MaxBackoff >= Retry.Backoff, "retry.max-backoff cannot be shorter than retry.backoff.");
    }

    private void CheckDurations()
    {
        var waitsForEver = Signal && Timeout == Micros.Never;
        Require.That(Delay == 0 || IsPositiveDuration(Delay), "delay must be from zero to 100 years.");
        Require.That(
            waitsForEver || IsPositiveDuration(Timeout),
            "timeout must be longer than zero and at most 100 years."
        );
        Require.That(IsPositiveDuration(Lease), "lease must be longer than zero and at most 100 years.");
        if (Interval != 0)
            Require.That(IsPositiveDuration(Interval), "rate needs a count and a period above zero.");
    }

    private void CheckBreaker()
    {
        if (Breaker is null)
            return;
        Require.That(Breaker.Failures > 0, "breaker.failures must be 1 or more.");
        Require.That(
            IsPositiveDuration(Breaker.MaxPause),
            "breaker.max-pause must be longer than zero and at most 100 years."
        );
    }

    private void CheckSignal()
    {
        if (!Signal)
            return;
        var plain = new ConsumerSpec(Name)
        {
            Signal = true,
            After = After,
            RunOn = RunOn,
            Filter = Filter,
            Timeout = Timeout,
            Delay = Delay,
        };
        var others = string.Join(" or ", SettingsThatDiffer(plain));
        Require.That(others.Length == 0, $"a signal consumer runs nothing, so it takes no {others}.");
    }

    private void CheckNames()
    {
        Require.That(!After.Contains(null), "A name in 'after' cannot be null.");
        Require.That(Formerly.Count <= Limits.Consumers, $"formerly takes at most {Limits.Consumers} names.");
        foreach (var former in Formerly)
            Names.Check("former", former);
    }

    private void CheckFilter()
    {
        if (Filter is not null)
            Require.Storable(Filter);
        foreach (var further in FurtherFilters)
            Require.Storable(further);

        // Compiling the filter checks its regular expression and its JSON expression.
        CompiledFilter.Of(this);
    }

    // A record compares dictionaries by reference, so the headers are compared apart.
    private bool HasSameFilter(ConsumerSpec other) =>
        FilterWithoutHeaders() == other.FilterWithoutHeaders() && FilterHeaders().SequenceEqual(other.FilterHeaders());

    private MessageFilter? FilterWithoutHeaders() => Filter is null ? null : Filter with { Headers = null };

    private IEnumerable<KeyValuePair<string, string>> FilterHeaders() => Filter?.Headers?.AsEnumerable() ?? [];
}
