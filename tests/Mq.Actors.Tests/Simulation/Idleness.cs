using Mq.Rules;

namespace Mq.Tests.Simulation;

/// <summary>Once all is committed, nobody may be waiting for something that is free.</summary>
internal static class Idleness
{
    public static void Check(Model model, QueueRules rules, Handlers handlers, long now)
    {
        CheckProducers(model, rules);
        var time = Micros.ToMoment(now);
        model.Waits.CheckIdle(rules, handlers, time);
        CheckHeldBack(rules);
        CheckOldestReady(rules, now);
        model.Groups.CheckWaiting(rules.WaitingCommands);
        foreach (var status in rules.ReadStatus().Consumers.Where(status => !status.Absent && !status.Signal))
        {
            var consumer = model.Registered[status.Name];
            var spec = consumer.Spec;
            if (consumer.Paused || consumer.Breaker.Restrains(time))
                continue;
            var ready = model
                .PlainlyReady(status.Name)
                .Select(one => one.Message)
                .Where(message => !model.Groups.IsCapped(spec.Name, message, handlers.Held.Concat(handlers.Abandoned)))
                .ToList();
            if (spec.Pull)
            {
                var isFree =
                    model.Leases(spec.Name) < spec.Concurrency
                    && consumer.LastLease.AddMicroseconds(spec.Interval) <= time;
                Assert.False(
                    isFree && status.WaitingWorkers > 0 && ready.Count > 0,
                    $"a worker and a delivery both wait at {spec.Name}"
                );
            }
            else if (spec.Interval == 0 && !rules.HoldsHandlers && !handlers.IsHalted(spec.Name))
            {
                var held = handlers
                    .Held.Where(attempt => attempt.Spec.Name == spec.Name)
                    .Select(attempt => model.Messages[attempt.Delivery.Message.Id])
                    .ToList();
                var idle = ready.Except(held).Where(message => !IsKeptBackAsSuspect(model, rules, message, spec.Name));
                Assert.False(
                    held.Count < spec.Concurrency && idle.Any(),
                    $"a delivery waits at {spec.Name}, which has a free slot"
                );
                model.Groups.CheckOffers(
                    spec,
                    idle,
                    [.. handlers.Held.Where(attempt => attempt.Spec.Name == spec.Name)],
                    rules
                );
            }
        }
    }

    /// <summary>The count that the rules keep as they go is what a search finds.</summary>
    private static void CheckHeldBack(QueueRules rules)
    {
        var parked = rules.State.Messages.SelectMany(m => m.Deliveries).Where(d => d.Stage == Stage.Parked);
        var heldBack = parked.Where(delivery =>
            delivery.KeyQueueNode?.List!.First!.Value.Stage
                is Stage.Ready
                    or Stage.Offered
                    or Stage.Leased
                    or Stage.Retrying
        );
        foreach (var consumer in rules.Consumers.All)
            Assert.Equal(heldBack.Count(delivery => delivery.Consumer == consumer.Name), consumer.Keys.HeldBack);
    }

    private static void CheckOldestReady(QueueRules rules, long now)
    {
        var ready = rules
            .State.Messages.SelectMany(message => message.Deliveries)
            .Where(delivery => delivery.Stage is Stage.Ready or Stage.Offered && !delivery.IsRunning)
            .ToLookup(delivery => delivery.Consumer);
        foreach (var consumer in rules.ReadStatus(now).Consumers)
        {
            var oldest = ready[consumer.Name].Max(delivery => (double?)(now - delivery.ReadySince) / Micros.Second);
            if (oldest is { } age)
                Assert.InRange(consumer.OldestReadySeconds!.Value, age, age + Math.Max(0.01, age / 100));
            else
                Assert.Null(consumer.OldestReadySeconds);
        }
    }

    private static void CheckProducers(Model model, QueueRules rules)
    {
        var isEmpty = model.Messages.Values.All(message => message.State is not ("pending" or "dead"));
        if (!isEmpty || model.Queue.IsHandOff || model.HasHadStrictOrder)
            return;
        Assert.DoesNotContain(rules.WaitingCommands.OfType<Publish>(), publish =>
            publish.Messages.All(message => message is { Key: null, DedupeKey: null })
            && (model.Queue.GroupCapacity is null || !ModelGroups.OrdersOf(publish).Any())
        );
    }

    private static bool IsKeptBackAsSuspect(Model model, QueueRules rules, ModelMessage message, string consumer)
    {
        var id = model.Messages.Single(entry => entry.Value == message).Key;
        var progress = rules.State.Find(id)!.DeliveryOf(consumer)!.Value.Progress;
        var isLastChance = rules.OutstandingAttempts.Any(attempt =>
            attempt.Delivery.Progress is { Starting: true, Crashes: PoisonMessageDetector.CrashLimit - 1 }
        );
        return progress.Crashes > 0 || (progress.MayHaveRun && isLastChance);
    }
}
