namespace Mq.Rules;

/// <summary>Pausing, resuming and removing a consumer.</summary>
internal sealed class ConsumerControl(
    QueueState state,
    LiveConsumers consumers,
    DeliveryScheduler scheduler,
    HandlerDispatch dispatch,
    Recorder recorder,
    Replies replies,
    PendingCommits commits,
    RulesClock clock
)
{
    public void SetPaused(string name, bool paused)
    {
        var consumer = consumers.Get(name);
        if (consumer.IsPaused != paused)
            recorder.Record(new ConsumerPaused(clock.Now, name, paused));
        if (paused)
            dispatch.RecallOffers(consumer);
        consumers.Wake(consumer);
    }

    /// <summary>With <paramref name="skip"/>, its dependents in stored messages go on without it.</summary>
    public void Remove(string name, bool skip)
    {
        var consumer = consumers.Get(name);
        RequireNoDependents(name);
        foreach (var message in state.AllMessages())
        {
            if (message.DeliveryOf(name) is { } delivery)
            {
                End(delivery, skip);
                // Even if its handler runs on, so that a redrive can put it into another consumer's order.
                consumer.Keys.Leave(delivery);
            }
            recorder.CutIfFull();
        }
        while (consumer.WaitingWorkers.First is { } worker)
            replies.Refuse(worker.Value, new MqException(MqError.NotFound, $"Consumer '{name}' was removed."));
        dispatch.OnRemoved(consumer);
        commits.Current.RemovedConsumers.Add(consumer);
        consumers.CancelTimer(consumer);
        recorder.Record(new ConsumerRemoved(clock.Now, name));
        consumers.Update(state, declared: []);
    }

    private void RequireNoDependents(string name)
    {
        var dependents = consumers
            .All.Where(other => other.Spec.After.Contains(name))
            .Select(other => other.Name)
            .ToList();
        Require.That(
            dependents.Count == 0,
            $"Consumer '{name}' cannot be removed while these depend on it: {string.Join(", ", dependents)}.",
            MqError.Conflict
        );
    }

    private void End(StoredDelivery delivery, bool skip)
    {
        if (delivery.Progress.Ended)
        {
            // A redrive must pass over it too.
            if (skip && delivery.Progress.Outcome == Outcome.Blocked)
                scheduler.EndWithoutRunning(delivery, Outcome.Removed);
            return;
        }
        if (skip)
            scheduler.EndWithoutRunning(delivery, Outcome.Removed);
        else
            scheduler.EndForRemoval(delivery);
        scheduler.Proceed(delivery);
    }
}
