namespace Mq.Rules;

/// <summary>A consumer taking over what the store has under its former names. All of it goes into one commit.</summary>
internal sealed class Renames(QueueState state, LiveConsumers consumers, Recorder recorder, RulesClock clock)
{
    // Messages that shared a plan go on sharing one.
    private readonly Dictionary<(Plan Plan, bool KeepsFormer), Plan> _newPlans = [];

    /// <summary>
    /// The renames that a declaration asks for. A name that is declared is not taken over, whoever lists it.
    /// </summary>
    public static IEnumerable<(string Former, string Name)> Among(IReadOnlyList<ConsumerSpec> declared) =>
        from consumer in declared
        from former in consumer.Formerly
        where declared.All(other => other.Name != former)
        select (former, consumer.Name);

    /// <summary>
    /// Refuses what only a start can do: making one delivery of two, which changes their places in the plan.
    /// </summary>
    public void CheckWhileRunning(ConsumerSpec consumer)
    {
        if (consumer.Formerly.Count == 0)
            return;
        string[] names = [consumer.Name, .. consumer.Formerly];
        var mergesConsumers = names.Count(name => consumers.Find(name) is not null) > 1;
        Require.That(
            !mergesConsumers && !state.Messages.Any(MergesDeliveries),
            $"The queue has deliveries under more than one of the names {string.Join(", ", names)}. "
                + $"Only a start that declares '{consumer.Name}' can merge them.",
            MqError.Conflict
        );

        bool MergesDeliveries(StoredMessage message) =>
            message.State == MessageState.Pending && names.Count(message.Plan.Contains) > 1;
    }

    public void Rename(string former, string name)
    {
        if (state.Consumers.ContainsKey(former))
            recorder.Record(new ConsumerRenamed(clock.Now, former, name));
        // Dead letters can have the name after its consumer was removed.
        var messages = state
            .Messages.Where(message => message.Plan.Contains(former))
            .OrderBy(message => message.Id.Number);
        foreach (var message in messages)
        {
            var old = message.DeliveryOf(former)!.Value;
            var successor = message.DeliveryOf(name);
            if (successor is null || ShouldGoOnInPlaceOf(old, successor.Value))
                Replan(message, former, name, keepsFormer: true);
            else if (!old.Progress.Ended)
                Replan(message, former, name, keepsFormer: false);
            // Otherwise the old delivery's outcome stands beside the successor's.
        }
        _newPlans.Clear();
    }

    /// <summary>
    /// A message that was accepted while the store had both names has a delivery under each. Only a successor that
    /// never ran is dropped for the old one.
    /// </summary>
    private static bool ShouldGoOnInPlaceOf(StoredDelivery old, StoredDelivery successor)
    {
        var wasRemoved = successor.Progress.Outcome == Outcome.Removed;
        var waitsForOld = successor.ComesAfter(old) && !old.Progress.Ended;
        var wasAbsent = successor.Progress is { Ended: false, Unfiltered: true };
        var oldCanDoItsWork = old.Progress.Outcome != Outcome.Removed && !old.ComesAfter(successor);
        return wasRemoved || waitsForOld || (wasAbsent && oldCanDoItsWork);
    }

    private static Plan Replanned(Plan plan, string former, string name, bool keepsFormer)
    {
        if (!keepsFormer)
            return plan.Merged(dropped: former, kept: name);
        var withoutSuccessor = plan.Contains(name) ? plan.Merged(dropped: name, kept: former) : plan;
        return withoutSuccessor.Renamed(former, name);
    }

    private void Replan(StoredMessage message, string former, string name, bool keepsFormer)
    {
        if (!_newPlans.TryGetValue((message.Plan, keepsFormer), out var plan))
        {
            plan = Replanned(message.Plan, former, name, keepsFormer);
            _newPlans.Add((message.Plan, keepsFormer), plan);
        }
        recorder.Record(new MessageReplanned(clock.Now, message.Id, plan, former, name, keepsFormer));
    }
}
