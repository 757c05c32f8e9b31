namespace Mq.Settings;

/// <summary>One block under a queue's <c>consumers</c>: the keys that are not of one type alone.</summary>
internal sealed class ConsumerKeys
{
    private const int MaxConcurrency = 100_000;

    private readonly List<Action<ConsumerOptions>> _settings = [];

    public ConsumerKeys(Section section, string? type)
    {
        Name = section.Name;
        Type = type;

        After = section.Get("after", Values.Texts) ?? [];
        _settings.Add(consumer => consumer.After(After));

        Formerly = section.Get("formerly", Values.Texts) ?? [];
        _settings.Add(consumer => consumer.Formerly(Formerly));

        RunOn = section.Get("run-on", Values.OneOf<RunOn>().AsNullable());
        if (RunOn is { } runOn)
            _settings.Add(consumer => consumer.RunOn(runOn));

        Filter = ReadFilter(section.Child("filter"));
        if (Filter is not null)
            _settings.Add(consumer => consumer.ReplaceFilter(Filter));

        Delay = ReadOptional(section, "delay", Values.Duration, (consumer, delay) => consumer.Delay(delay))
            ?? TimeSpan.Zero;
        if (Type == "signal")
        {
            SignalTimeout = ReadTimeout(section);
            return;
        }
        ReadRetry(section.Child("retry"));
        ReadBreaker(section);
        ReadLimits(section);
    }

    public string Name { get; }

    public string? Type { get; }

    public string[] After { get; }

    public string[] Formerly { get; }

    public RunOn? RunOn { get; }

    public MessageFilter? Filter { get; }

    public TimeSpan Delay { get; }

    public TimeSpan? SignalTimeout { get; }

    public int? Concurrency { get; private set; }

    public int? GroupConcurrency { get; private set; }

    public int? OrderWindow { get; private set; }

    public bool HasRate { get; private set; }

    public void Apply(ConsumerOptions options)
    {
        foreach (var apply in _settings)
            apply(options);
    }

    private static MessageFilter? ReadFilter(Section section)
    {
        var headers = section.Child("headers");
        var filter = new MessageFilter
        {
            StartsWith = section.Get("starts-with", Values.Text),
            Contains = section.Get("contains", Values.Text),
            Regex = section.Get("regex", Values.Text),
            Json = section.Get("json", Values.Text),
            IgnoreCase = section.Get("ignore-case", Values.Switch),
            Headers = headers.IsEmpty
                ? null
                : headers.Keys.ToDictionary(name => name, name => headers.Require(name, Values.Text)),
        };
        // Even a filter whose conditions are all null takes the place of one from code.
        return section.MentionsKeys ? filter : null;
    }

    private void ReadRetry(Section retry)
    {
        var attempts = retry.Get("attempts", Values.Count(1).AsNullable());
        var backoff = retry.Get("backoff", Values.Duration.AsNullable());
        var maxBackoff = retry.Get("max-backoff", Values.Duration.AsNullable());
        if (backoff is not null && maxBackoff is not null && maxBackoff < backoff)
            throw retry.Error("max-backoff", "must not be shorter than backoff.");
        _settings.Add(consumer => consumer.Retry(attempts, backoff, maxBackoff));
    }

    private void ReadBreaker(Section section)
    {
        if (section.IsBlock("breaker"))
            ReadBreakerBlock(section.Child("breaker"));
        else
            ReadBreakerSwitch(section);
    }

    private void ReadBreakerBlock(Section breaker)
    {
        var failures = breaker.Get("failures", Values.Count(1).AsNullable());
        var maxPause = breaker.Get("max-pause", Values.PositiveDuration.AsNullable());
        var onlyOutages = breaker.Get("only-outages", Values.Switch);
        _settings.Add(consumer => consumer.Breaker(failures, maxPause, onlyOutages));
    }

    private void ReadBreakerSwitch(Section section)
    {
        var onOrOff = Values.Switch with { Expected = "on, off, or a block such as { failures = 5, max-pause = 30s }" };
        var isOn = section.Get("breaker", onOrOff.AsNullable());
        if (isOn == true)
            _settings.Add(consumer => consumer.Breaker());
        else if (isOn == false)
            _settings.Add(consumer => consumer.NoBreaker());
    }

    /// <summary>Reads the keys that limit how deliveries start, and how long an attempt may take.</summary>
    private void ReadLimits(Section section)
    {
        Concurrency = ReadOptional(section, "concurrency", Values.Count(1, MaxConcurrency), (consumer, limit) =>
            consumer.Concurrency(limit)
        );
        GroupConcurrency = ReadOptional(
            section,
            "group-concurrency",
            Values.Count(1, MaxConcurrency),
            (consumer, limit) => consumer.GroupConcurrency(limit)
        );
        var rate = ReadOptional(section, "rate", Values.Rate, (consumer, rate) =>
            consumer.Rate(rate.Count, rate.Period)
        );
        HasRate = rate is not null;
        if (QueueKeys.HasStrictOrder(section))
            _settings.Add(consumer => consumer.StrictOrder());
        OrderWindow = ReadOptional(section, "order-window", Values.Count(1, Limits.BatchMessages), (consumer, window) =>
            consumer.OrderWindow(window)
        );
        if (Type == "pull")
            ReadOptional(section, "lease", Values.PositiveDuration, (consumer, lease) => consumer.Lease(lease));
        else
            ReadTimeout(section);
    }

    private TimeSpan? ReadTimeout(Section section) =>
        ReadOptional(section, "timeout", Values.PositiveDuration, (consumer, timeout) => consumer.Timeout(timeout));

    /// <summary>Adds a setting if the key is set, and returns its value.</summary>
    private T? ReadOptional<T>(Section section, string key, ValueKind<T> kind, Action<ConsumerOptions, T> apply)
        where T : struct
    {
        if (section.Get(key, kind.AsNullable()) is not { } value)
            return null;
        _settings.Add(consumer => apply(consumer, value));
        return value;
    }
}
