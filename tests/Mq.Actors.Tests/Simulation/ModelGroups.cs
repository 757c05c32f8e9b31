using Mq.Rules;

namespace Mq.Tests.Simulation;

/// <summary>
/// The rules of groups, written naively: both limits hold, no group has two turns while another waits for one, and
/// nobody waits for a group that has room.
/// </summary>
internal sealed class ModelGroups(Model model)
{
    // For each waiting delivery or offer, the groups that have had a turn since its own last did.
    private readonly Dictionary<object, HashSet<string?>> _passedBy = [];

    private int? Capacity => model.Queue.GroupCapacity;

    /// <summary>For a change after which it is not known who has been waiting for how long.</summary>
    public void ForgetTurns() => _passedBy.Clear();

    public bool IsCapped(string consumer, ModelMessage message, IEnumerable<Attempt> attempts)
    {
        if (message.Content.Group is not { } group)
            return false;
        var leases = PendingIn(group).Count(m => m.Deliveries.GetValueOrDefault(consumer) is { Leased: true });
        var handlers = attempts.Count(attempt => attempt.Spec.Name == consumer && attempt.Message.Group == group);
        return leases + handlers >= model.Registered[consumer].Spec.GroupConcurrency;
    }

    public void CheckAccepted(ModelMessage message)
    {
        if (message.Content.Group is not { } group)
            return;
        // Earlier messages of its own batch may be dead already, which admission could not know.
        var deadBefore = model.Messages.Values.Where(m => m.State == "dead" && m.Accepted < message.Accepted);
        Assert.False(DepthOf(group, [.. deadBefore]) > Capacity, "over group-capacity");
        if (Capacity is null && model.Queue.MaxDedupeKeys <= 3)
            return;
        var serials = model.Messages.Values.Select(m => m.Content).Where(m => m.Group == group).Select(Model.SerialOf);
        Assert.True(serials.Max() == Model.SerialOf(message.Content), "a publish passed one of its own group");
    }

    public void CheckRedriven(ModelMessage message)
    {
        if (message.Content.Group is { } group)
            Assert.False(PendingIn(group).Count() > Capacity, "redriven past group-capacity");
    }

    public void CheckLease(ModelMessage message, ModelDelivery delivery)
    {
        var name = delivery.Consumer;
        var content = message.Content;
        Assert.False(IsCapped(name, message, attempts: []), "leased past group-concurrency");
        var ready = model.PlainlyReady(name).Where(other => !IsCapped(name, other.Message, attempts: [])).ToList();
        var isProbe = model.Registered[name].Breaker.IsOpen;
        _passedBy.Remove(delivery);
        foreach (var (otherMessage, other) in ready)
        {
            var waiting = otherMessage.Content;
            if (isProbe)
                Assert.False(other.Failures < delivery.Failures, "a probe was not the least attempted");
            else
                Assert.False(Precedes(otherMessage, message), "leased out of order");

            if (isProbe || waiting.Group == content.Group)
                _passedBy.Remove(other);
            else if (waiting.Priority == content.Priority)
                Pass(other, content.Group);
        }
    }

    /// <summary>For an offer that is next at its consumer's actor.</summary>
    public void CheckTurn(Attempt next, IEnumerable<Attempt> offers)
    {
        if (next.IsRecalled || next.IsPromised)
            return;
        var own = offers.Where(offer => offer.Consumer == next.Consumer && !offer.IsRecalled).ToList();
        Assert.False(own.TakeWhile(offer => offer != next).Any(offer => offer.IsPromised), "passed a promised start");
        foreach (var offer in own.Where(offer => !offer.IsPromised))
        {
            var hasGroups = (offer.Message.Group ?? next.Message.Group) is not null;
            var precedes = Precedes(model.Messages[offer.MessageId], model.Messages[next.MessageId]);
            Assert.False(hasGroups && precedes, "started out of order");
            if (offer.Message.Group == next.Message.Group)
                _passedBy.Remove(offer);
            else if (offer.Message.Priority == next.Message.Priority)
                Pass(offer, next.Message.Group);
        }
    }

    public void CheckStart(Attempt attempt, IEnumerable<Attempt> running)
    {
        var own = running.Where(other => other.Consumer == attempt.Consumer);
        var message = model.Messages[attempt.MessageId];
        Assert.False(IsCapped(attempt.Spec.Name, message, own), "started past group-concurrency");
    }

    /// <summary>
    /// A group whose deliveries have not been offered has no next turn. That takes a full lookahead, a higher
    /// priority, or a start that must wait for a free handler.
    /// </summary>
    public void CheckOffers(
        ConsumerSpec consumer,
        IEnumerable<ModelMessage> unoffered,
        Attempt[] held,
        QueueRules rules
    )
    {
        var live = rules.Consumers.Get(consumer.Name);
        var most = consumer.Concurrency + model.Queue.Lookahead;
        Assert.True(live.Offers.Count <= most, "a crash could repeat too many");
        var mayWaitForHandler =
            model.Queue.IsHandOff
            || rules.State.Messages.Any(message =>
                message.Unconfirmed
                || message.Watchers?.Count > 0
                || message.DeliveryOf(consumer.Name)?.Progress.MayHaveRun == true
            );
        if (mayWaitForHandler || held.Length >= most - (model.Queue.Lookahead / 2))
            return;
        var provided = held.Select(attempt => attempt.Message.Group).ToList();
        var nextPriority = live.Ready.Peek()?.Message.Content.Priority ?? 0;
        Assert.DoesNotContain(unoffered, message =>
            message.Content.Priority >= nextPriority && !provided.Contains(message.Content.Group)
        );
    }

    /// <summary>In a queue that has room for everything, only a full group makes anybody wait.</summary>
    public void CheckWaiting(IEnumerable<Command> commands)
    {
        var publishes = commands.OfType<Publish>().Where(publish => publish.Watched is null).ToList();
        var stored = model.Messages.Values.Where(m => m.State is "pending" or "dead").ToList();
        var bytes = stored.Sum(m => m.Content.Size) + publishes.Sum(publish => publish.Bytes);
        bytes += model.Queue.Schedules.Sum(schedule => schedule.MessageFor(occurrence: 0).Size);
        if (model.Queue is not { Capacity: null, MaxDedupeKeys: > 3 } || bytes > model.Queue.MaxBytes)
            return;

        publishes.Sort((one, other) => Model.SerialOf(one.Messages[0]) - Model.SerialOf(other.Messages[0]));
        foreach (var publish in publishes)
        {
            var follows = publishes.TakeWhile(other => other != publish).Any(other => ShareOrder(other, publish));
            var groups = publish.Messages.Where(m => m.Group is not null).CountBy(m => m.Group!);
            var isHeld = groups.Any(group => DepthOf(group.Key) + group.Value > Capacity);
            Assert.True(follows || isHeld, "a producer waits, though its groups have room");
        }
        foreach (var redrive in commands.OfType<Redrive>())
        {
            var left = redrive.Remaining.All.Select(id => model.Messages[id]).Where(m => m.State == "dead");
            Assert.All(left, message =>
                Assert.True(
                    message.Content.Group is { } group && DepthOf(group) >= Capacity,
                    "a dead letter waits, though its group has room"
                )
            );
        }
    }

    private bool Precedes(ModelMessage one, ModelMessage other)
    {
        if (one.Content.Priority != other.Content.Priority)
            return one.Content.Priority > other.Content.Priority;
        var acceptedEarlier = model.Messages.Values.TakeWhile(message => message != other);
        return one.Content.Group == other.Content.Group && acceptedEarlier.Contains(one);
    }

    private bool ShareOrder(Publish one, Publish other) =>
        model.HasHadStrictOrder || OrdersOf(one).Intersect(OrdersOf(other)).Any();

    /// <summary>What a waiting publish keeps its order by, in a queue with a group-capacity.</summary>
    public static IEnumerable<string> OrdersOf(Publish publish) =>
        publish
            .Messages.SelectMany(message => new[] { message.Group, message.Key })
            .Concat([publish.Checkpoint?.Name, publish.Sequence?.Producer])
            .OfType<string>();

    private void Pass(object waiting, string? group)
    {
        _passedBy.TryAdd(waiting, []);
        Assert.True(_passedBy[waiting].Add(group), "a group had two turns while another waited for one");
    }

    private IEnumerable<ModelMessage> PendingIn(string group) => model.Pending.Where(m => m.Content.Group == group);

    private int DepthOf(string group) => DepthOf(group, [.. model.Messages.Values.Where(m => m.State == "dead")]);

    private int DepthOf(string group, ModelMessage[] dead)
    {
        var keptSlots = Math.Max(0, dead.Length - model.Queue.MaxDead);
        return PendingIn(group).Count() + Math.Min(keptSlots, dead.Count(m => m.Content.Group == group));
    }
}
