using Mq.Rules;

namespace Mq.Tests.Simulation;

/// <summary>Plays the consumer actors: starts offers in order within each concurrency, and ends them at random.</summary>
internal sealed class Handlers(Random random, Model model, QueueRules rules)
{
    private readonly List<Attempt> _offered = [];
    private readonly List<Attempt> _running = [];
    private readonly List<Attempt> _abandoned = [];

    public bool IsIdle => _offered.Count + _running.Count + _abandoned.Count == 0;

    public void Offer(IEnumerable<Attempt> attempts) => _offered.AddRange(attempts);

    public void StartOne(long now)
    {
        var free = _offered.DistinctBy(a => a.Lane).Where(a => _running.Count(r => r.Lane == a.Lane) < a.Spec.Concurrency);
        if (random.PickFrom(free) is not { } attempt || !_offered.Remove(attempt) || !attempt.TryStart(now))
            return;
        var (id, consumer) = (attempt.Delivery.Message.Id, attempt.Spec.Name);
        model.Start(id, consumer, attempt.Number, Micros.ToMoment(now));
        model.Hand(id, consumer, attempt.Redelivered, attempt.Results);
        Assert.False(model.Paused.Contains(consumer) && !attempt.Firm, "started while paused");
        var message = model.Messages[id];
        Assert.DoesNotContain(_running.Concat(_abandoned), other => other.Lane == attempt.Lane
            && Model.SameKey(message.Deliveries[consumer].Consumer, message, model.Messages[other.Delivery.Message.Id]));
        _running.Add(attempt);
    }

    public void FinishOne(long now, bool mayFail)
    {
        if (random.PickFrom(_running.Concat(_abandoned)) is not { } attempt)
            return;
        if (_abandoned.Remove(attempt))
        {
            rules.Release(attempt, now);
            return;
        }
        _running.Remove(attempt);
        attempt.Result = random.Pick(null, $"result {now}");
        if (mayFail && random.Next(3) == 0)
        {
            var permanent = random.Next(5) == 0;
            attempt.Abandoned = !permanent && random.Next(5) == 0;
            attempt.Error = new DeliveryException(attempt.Abandoned ? "abandoned" : permanent ? "reported, for good" : "reported");
            attempt.Backoff = attempt.Spec.Retry.Decide(attempt.Number, permanent, null, random.NextDouble());
        }
        if (attempt.Abandoned)
            _abandoned.Add(attempt);
        rules.Finish(attempt, now);
    }
}
