namespace Mq.Settings;

/// <summary>One block under a queue's <c>consumers</c>: the keys that every type has.</summary>
internal sealed class ConsumerKeys
{
    private readonly List<Action<ConsumerOptions>> _settings = [];

    public ConsumerKeys(Section section, string? type)
    {
        (Name, Type) = (section.Name, type);
        After = section.Get("after", Values.Texts) ?? [];
        _settings.Add(c => c.After(After));
        Formerly = section.Get("formerly", Values.Texts) ?? [];
        _settings.Add(c => c.Formerly(Formerly));
        RunOn = section.Get("run-on", Values.OneOf<RunOn>().Select(outcome => (RunOn?)outcome));
        if (RunOn is { } outcome)
            _settings.Add(c => c.RunOn(outcome));
        Filter = ReadFilter(section.Child("filter"));
        if (Filter is not null)
            _settings.Add(c => c.Filter(Filter));
        ReadRetry(section.Child("retry"));
        ReadBreaker(section);
        section.Set("concurrency", Values.Count(1, 100_000), limit => _settings.Add(c => c.Concurrency(limit)));
        section.Set("rate", Values.Rate, rate => _settings.Add(c => c.Rate(rate.Count, rate.Period)));
        if (QueueKeys.IsStrict(section))
            _settings.Add(c => c.StrictOrder());
        if (Type == "pull")
            section.Set("lease", Values.PositiveDuration, lease => _settings.Add(c => c.Lease(lease)));
        else
            section.Set("timeout", Values.PositiveDuration, timeout => _settings.Add(c => c.Timeout(timeout)));
    }

    public string Name { get; }

    public string? Type { get; }

    public string[] After { get; }

    public string[] Formerly { get; }

    public RunOn? RunOn { get; }

    public MessageFilter? Filter { get; }

    public void Apply(ConsumerOptions options) => _settings.ForEach(set => set(options));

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
        return section.IsEmpty ? null : filter;
    }

    private void ReadBreaker(Section section)
    {
        if (!section.IsBlock("breaker"))
        {
            var onOrOff = Values.Switch with
            {
                Expected = "on, off, or a block such as { failures = 5, max-pause = 30s }",
            };
            section.Set("breaker", onOrOff, on => _settings.Add(c => _ = on ? c.Breaker() : c.NoBreaker()));
            return;
        }
        var breaker = section.Child("breaker");
        var failures = breaker.Get("failures", Values.Count(1).Select(count => (int?)count));
        var maxPause = breaker.Get("max-pause", Values.PositiveDuration.Select(duration => (TimeSpan?)duration));
        var onlyOutages = breaker.Get("only-outages", Values.Switch);
        _settings.Add(c => c.Breaker(failures, maxPause, onlyOutages));
    }

    private void ReadRetry(Section section)
    {
        var attempts = section.Get("attempts", Values.Count(1).Select(count => (int?)count));
        var backoff = section.Get("backoff", Values.Duration.Select(duration => (TimeSpan?)duration));
        var cap = section.Get("max-backoff", Values.Duration.Select(duration => (TimeSpan?)duration));
        if (cap < backoff)
            throw section.Error("max-backoff", "must not be shorter than backoff.");
        _settings.Add(c => c.Retry(attempts, backoff, cap));
    }
}
