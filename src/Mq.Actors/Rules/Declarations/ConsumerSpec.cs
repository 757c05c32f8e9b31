namespace Mq.Rules;

/// <summary>A consumer as declared. All but <see cref="Handler"/> and <see cref="Predicate"/> is stored.</summary>
internal sealed record ConsumerSpec(string Name)
{
    public IReadOnlyList<string> After { get; init; } = [];
    public IReadOnlyList<string> Formerly { get; init; } = [];
    public RunOn RunOn { get; init; }
    public bool Pull { get; init; }
    public bool StrictOrder { get; init; }
    public int Concurrency { get; init; } = 1;
    public int BatchSize { get; init; } = 1;
    public RetryPolicy Retry { get; init; } = RetryPolicy.Default;
    public BreakerPolicy? Breaker { get; init; }
    public long Timeout { get; init; } = 300 * Micros.Second;
    public long Lease { get; init; } = 30 * Micros.Second;

    /// <summary>The least time between two starts; zero for no rate limit.</summary>
    public long Interval { get; init; }

    /// <summary>It was added while running and is stored whole, so it needs no declaration after a restart.</summary>
    public bool SelfContained { get; init; }

    public MessageFilter? Filter { get; init; }
    public Func<Message, bool>? Predicate { get; init; }
    public Handler? Handler { get; init; }

    public ConsumerSpec Checked()
    {
        try
        {
            Require.That(Enum.IsDefined(RunOn), "run-on must be success, failure or any.");
            Require.That(RunOn != RunOn.Failure || After.Count > 0, "run-on = failure needs a dependency in 'after'.");
            Require.That(Concurrency is > 0 and <= 100_000, "concurrency must be from 1 to 100000.");
            Require.Count("the batch size", BatchSize);
            Require.That(Retry.Attempts > 0, "retry.attempts must be 1 or more.");
            Require.That(
                Retry.Backoff >= 0 && Retry.MaxBackoff <= Micros.Longest,
                "retry.backoff and max-backoff must be from zero to 100 years."
            );
            Require.That(Retry.MaxBackoff >= Retry.Backoff, "retry.max-backoff cannot be shorter than retry.backoff.");
            Require.That(
                Timeout > 0 && Timeout <= Micros.Longest,
                "timeout must be longer than zero and at most 100 years."
            );
            Require.That(Lease > 0 && Lease <= Micros.Longest, "lease must be longer than zero and at most 100 years.");
            Require.That(Interval >= 0 && Interval <= Micros.Longest, "rate needs a count and a period above zero.");
            Require.That(Breaker is null or { Failures: > 0 }, "breaker.failures must be 1 or more.");
            Require.That(
                Breaker is null || (Breaker.MaxPause > 0 && Breaker.MaxPause <= Micros.Longest),
                "breaker.max-pause must be longer than zero and at most 100 years."
            );
            Require.That(!After.Contains(null), "A name in 'after' cannot be null.");
            Require.That(Formerly.Count <= Limits.Consumers, $"formerly takes at most {Limits.Consumers} names.");
            foreach (var former in Formerly)
                Names.Check("former", former);
            if (Filter is not null)
                Require.Storable(Filter);
            CompiledFilter.Of(this);
            return this;
        }
        catch (MqException e)
        {
            throw new MqException(e.Error, $"Consumer '{Name}': {e.Message}", e);
        }
    }

    /// <summary>Whether storing <paramref name="other"/> in place of this would change nothing.</summary>
    public bool StoresAs(ConsumerSpec other) =>
        SelfContained == other.SelfContained
        && Formerly.SequenceEqual(other.Formerly)
        && !SettingsThatDiffer(other).Any();

    /// <summary>By their names in the configuration.</summary>
    public IEnumerable<string> SettingsThatDiffer(ConsumerSpec other)
    {
        (string Name, bool Same)[] settings =
        [
            ("type", Pull == other.Pull && BatchSize == other.BatchSize),
            ("after", After.SequenceEqual(other.After)),
            ("run-on", RunOn == other.RunOn),
            (
                "filter",
                FilterWithoutHeaders() == other.FilterWithoutHeaders()
                    && FilterHeaders().SequenceEqual(other.FilterHeaders())
            ),
            ("retry", Retry == other.Retry),
            ("breaker", Breaker == other.Breaker),
            ("timeout", Timeout == other.Timeout),
            ("lease", Lease == other.Lease),
            ("concurrency", Concurrency == other.Concurrency),
            ("rate", Interval == other.Interval),
            ("order", StrictOrder == other.StrictOrder),
        ];
        return settings.Where(setting => !setting.Same).Select(setting => setting.Name);
    }

    /// <summary>This consumer once <paramref name="former"/>, which may be itself or a dependency, is called <paramref name="name"/>.</summary>
    public ConsumerSpec AfterRename(string former, string name)
    {
        var own = Name == former ? name : Name;
        var dependencies = After.Select(dependency => dependency == former ? name : dependency);
        return this with { Name = own, After = [.. dependencies.Distinct().Where(dependency => dependency != own)] };
    }

    private MessageFilter? FilterWithoutHeaders() => Filter is null ? null : Filter with { Headers = null };

    private IEnumerable<KeyValuePair<string, string>> FilterHeaders() => Filter?.Headers?.AsEnumerable() ?? [];
}
