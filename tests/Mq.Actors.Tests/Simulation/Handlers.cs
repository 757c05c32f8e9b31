using Mq.Rules;

namespace Mq.Tests.Simulation;

/// <summary>
/// Plays the consumer actors: starts offers in turn within each concurrency, and ends them at random.
/// </summary>
internal sealed class Handlers(Random random, Model model, QueueRules rules)
{
    public static readonly TimeSpan RetryAfter = TimeSpan.FromMilliseconds(250);
    public static readonly TimeSpan RetryAfterInARow = TimeSpan.FromMilliseconds(251);

    private readonly List<Attempt> _offered = [];
    private readonly Dictionary<LiveConsumer, OfferQueue> _turns = [];
    private readonly List<Attempt> _running = [];
    private readonly List<Attempt> _abandoned = [];

    // A failure reaches the rules by way of the supervisor, so other things can happen first.
    private readonly List<Attempt> _failed = [];

    // Each live's failures in a row, in the order in which handlers end, and those that have completed such a row.
    private readonly Dictionary<LiveConsumer, int> _streaks = [];
    private readonly HashSet<Attempt> _stoppers = [];

    public bool IsIdle => _offered.Count + _running.Count + _abandoned.Count + _failed.Count == 0;

    /// <summary>The attempts that may yet start, or whose end the rules have not seen.</summary>
    public IEnumerable<Attempt> Held => _offered.Concat(_running).Concat(_failed).SelectMany(RunFrom);

    public IEnumerable<Attempt> Abandoned => _abandoned;

    public bool IsHalted(string consumer) => _failed.Exists(attempt => attempt.Spec.Name == consumer);

    public static string? AnyResult(Random random, long now) =>
        random.Pick(null, null, $"result {now}", $"result {now}", $"{now}".PadRight(4000, 'é'));

    /// <summary>The messages that were offered with a promise to start them.</summary>
    public HashSet<MessageId> Promised { get; } = [];

    public void Offer(List<Attempt> attempts)
    {
        _offered.AddRange(attempts);
        foreach (var attempt in attempts)
        {
            _turns.TryAdd(attempt.Consumer, new OfferQueue());
            _turns[attempt.Consumer].Add(attempt);
        }
        if (random.Next(10) == 0)
            DropRecalled();
        Promised.UnionWith(
            attempts.Where(attempt => attempt.IsPromised).Select(attempt => attempt.Delivery.Message.Id)
        );
    }

    public void StartOne(long now)
    {
        var free = _offered
            .DistinctBy(a => a.Consumer)
            .Where(a => _running.Count(r => r.Consumer == a.Consumer) < a.Spec.Concurrency);
        if (random.PickFrom(free)?.Consumer is not { } consumer)
            return;
        var attempt = _turns[consumer].Take()!;
        model.Groups.CheckTurn(attempt, _offered);
        Assert.True(_offered.Remove(attempt));
        Start(attempt, now);
    }

    private static IEnumerable<Attempt> RunFrom(Attempt first)
    {
        for (var attempt = first; attempt is { IsRecalled: false }; attempt = attempt.NextInRun)
            yield return attempt;
    }

    private void Start(Attempt attempt, long now)
    {
        if (!attempt.TryStart(now))
            return;
        model.Groups.CheckStart(attempt, _running.Concat(_abandoned).Concat(_failed.Where(other => other.Abandoned)));
        var id = attempt.Delivery.Message.Id;
        var message = model.Messages[id];
        Assert.False(
            !attempt.IsPromised
                && _failed.Exists(other => other.Consumer == attempt.Consumer && _stoppers.Contains(other)),
            "ran on into an outage"
        );
        model.Start(id, attempt.Spec.Name, attempt.Number, Micros.ToMoment(now), attempt.IsPromised);
        Model.Hand(message, message.Deliveries[attempt.Spec.Name], attempt.Redelivered, attempt.Results);
        Assert.DoesNotContain(_running.Concat(_abandoned), other =>
            other.Consumer == attempt.Consumer
            && Model.SameKey(attempt.Spec, message, model.Messages[other.Delivery.Message.Id])
        );
        _running.Add(attempt);
    }

    public void FinishOne(long now, bool mayFail)
    {
        if (random.PickFrom(_running.Concat(_abandoned).Concat(_failed)) is not { } attempt)
            return;
        if (_abandoned.Remove(attempt))
        {
            rules.ForgetAbandoned(attempt, now);
            return;
        }
        if (!_failed.Remove(attempt))
        {
            _running.Remove(attempt);
            attempt.Result = AnyResult(random, now);
            if (mayFail && random.Next(3) == 0)
                Fail(attempt);
            else if (mayFail && random.Next(8) == 0)
                attempt.Postponement = Micros.ToDuration(random.Pick(0, 600_000));
            var nextInRun = attempt.End();
            Count(attempt);
            if (attempt is { Error: null, Postponement: null })
                model.SucceededOffDisk.Add(model.Messages[attempt.MessageId].Deliveries[attempt.Spec.Name]);
            if (nextInRun is not null)
                Start(nextInRun, now);
        }
        if (attempt.Error is not null && random.Next(3) == 0)
        {
            _failed.Add(attempt);
            return;
        }
        if (attempt.Abandoned)
            _abandoned.Add(attempt);
        // The model reads outcomes in the journal's order, so the error tells it of the streak.
        if (
            attempt.Error is DeliveryException { Permanent: false } error
            && _streaks.GetValueOrDefault(attempt.Consumer) >= attempt.Spec.Breaker?.Failures
        )
            attempt.Error = new DeliveryException($"{error.Message}, in a row")
            {
                Outage = error.Outage,
                RetryAfter = error.RetryAfter,
            };
        // So does the length of a postponement.
        if (
            attempt.Error is DeliveryException { Outage: true } refusal
            && _streaks.GetValueOrDefault(attempt.Consumer) >= attempt.Spec.Breaker?.Failures
        )
            attempt.Error = new DeliveryException(refusal.Message) { Outage = true, RetryAfter = RetryAfterInARow };
        rules.FinishAttempt(attempt, now);
    }

    private void DropRecalled()
    {
        _offered.RemoveAll(attempt => attempt.IsRecalled);
        foreach (var turns in _turns.Values)
            turns.DropRecalled();
        Assert.Equal(_offered.Count, _turns.Values.Sum(turns => turns.Count));
    }

    private void Count(Attempt attempt)
    {
        if (attempt is { Error: null, Postponement: null })
            _streaks[attempt.Consumer] = 0;
        if (attempt is not { Error: DeliveryException { Permanent: false } error, Spec.Breaker: { } breaker })
            return;
        _streaks[attempt.Consumer] = _streaks.GetValueOrDefault(attempt.Consumer) + 1;
        if (_streaks[attempt.Consumer] >= breaker.Failures || error.Outage)
            _stoppers.Add(attempt);
    }

    private void Fail(Attempt attempt)
    {
        var error = random.Next(6) switch
        {
            0 => new DeliveryException("reported, for good") { Permanent = true },
            1 => new DeliveryException("reported, overloaded") { Outage = true, RetryAfter = RetryAfter },
            2 => new DeliveryException("abandoned"),
            _ => new DeliveryException("reported"),
        };
        attempt.Error = error;
        attempt.Abandoned = error.Message == "abandoned";
        attempt.Backoff = attempt.Spec.Retry.Decide(
            attempt.Number,
            error.Permanent,
            error.RetryAfter,
            random.NextDouble()
        );
    }
}
