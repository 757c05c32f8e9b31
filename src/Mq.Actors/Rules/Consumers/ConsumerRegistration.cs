namespace Mq.Rules;

/// <summary>Consumers joining, pausing and leaving.</summary>
internal sealed class Membership(Books books, Flow flow, Dispatch dispatch, Breakers breakers)
{
    private readonly Renames _renames = new(books);

    /// <summary>Declares this run's consumers, and schedules everything that the state holds.</summary>
    public void Open(IReadOnlyList<ConsumerSpec> declared)
    {
        TakeOver([.. Renames.Among(declared), .. RenamesToUndo(declared)], declared);
        foreach (var spec in declared)
            WarnOfOverride(spec);
        var stored = books.State.Consumers.Values.Select(c => c.Spec);
        Declare([.. declared, .. stored.Where(s => s.SelfContained && declared.All(d => d.Name != s.Name))]);
        foreach (var lane in books.Lanes.All)
            lane.StartsToRecord = (lane.Spec.Concurrency * lane.Spec.BatchSize) + books.Queue.Lookahead;
        foreach (var message in books.State.PendingMessages())
        {
            PlanIfHeld(message);
            flow.Begin(message);
            books.Output.MayCut();
        }
    }

    public void Register(Register command)
    {
        CheckWhileRunning(command.Consumers);
        var first = books.Lanes.All.Length == 0;
        var returning = command
            .Consumers.Where(spec => LaneOf(spec) is { Present: false })
            .Select(spec => spec.Name)
            .ToList();
        TakeOver([.. Renames.Among(command.Consumers)], command.Consumers);
        Declare([
            .. command.Consumers.Select(spec => spec with { SelfContained = spec is { Pull: true, Predicate: null } }),
        ]);
        foreach (var message in first || returning.Count > 0 ? books.State.PendingMessages() : [])
        {
            if (PlanIfHeld(message))
                flow.Begin(message);
            foreach (var name in returning)
            {
                if (message.DeliveryOf(name) is { Progress.Ended: false } delivery)
                    flow.Resume(delivery);
            }
            books.Output.MayCut();
        }
        Done(command);
    }

    public void Remove(Remove command)
    {
        var lane = books.Lanes.Get(command.Consumer);
        var dependents = books
            .Lanes.All.Where(other => other.Spec.After.Contains(command.Consumer))
            .Select(other => other.Spec.Name)
            .ToList();
        Require.That(
            dependents.Count == 0,
            $"Consumer '{command.Consumer}' cannot be removed while these depend on it: {string.Join(", ", dependents)}.",
            MqError.Conflict
        );
        foreach (var message in books.State.AllMessages())
        {
            if (message.DeliveryOf(command.Consumer) is { } delivery)
            {
                EndForRemoval(delivery, command.Skip);
                // Even if its handler runs on, so that a redrive can put it into another consumer's order.
                lane.Keys.Leave(delivery);
            }
            books.Output.MayCut();
        }
        while (lane.Workers.First?.Value is { } worker)
            books.Refuse(worker, new MqException(MqError.NotFound, $"Consumer '{command.Consumer}' was removed."));
        dispatch.Strays.UnionWith(lane.EachOffer());
        books.Output.Open.Retired.Add(lane);
        books.Alarms.Cancel(lane.Alarm);
        books.Record(new ConsumerRemoved(books.Now, command.Consumer));
        books.Lanes.Update(books.State, []);
        Done(command);
    }

    public void Pause(Pause command)
    {
        var lane = books.Lanes.Get(command.Consumer);
        if (lane.Paused != command.Paused)
            books.Record(new ConsumerPaused(books.Now, command.Consumer, command.Paused));
        if (command.Paused)
            dispatch.Recall(lane);
        books.Lanes.Wake(lane);
        Done(command);
    }

    /// <summary>The lane that a declaration would continue, under its own name or a former one.</summary>
    private LiveConsumer? LaneOf(ConsumerSpec spec) =>
        spec.Formerly.Prepend(spec.Name).Select(books.Lanes.Find).OfType<LiveConsumer>().FirstOrDefault();

    private void CheckWhileRunning(IReadOnlyList<ConsumerSpec> consumers)
    {
        Names.CheckConsumers(consumers);
        Require.OrderKept(consumers.Any(c => c.StrictOrder), books.Queue.Partitions);
        var replaced = consumers.Select(LaneOf).ToList();
        var others = books.Lanes.All.Where(lane => lane.Present && !replaced.Contains(lane)).ToList();
        foreach (var spec in consumers)
        {
            _renames.CheckWhileRunning(spec);
            foreach (var other in others)
                Names.CheckConsumers([other.Spec, spec]);
            if (LaneOf(spec) is not { Present: true } lane)
                continue;
            Require.That(
                spec.Pull && lane.Spec.Pull,
                $"Consumer '{lane.Spec.Name}' already exists; remove it first.",
                MqError.Conflict
            );
            Require.That(
                spec.StrictOrder == lane.Spec.StrictOrder,
                $"Consumer '{spec.Name}' cannot change its order while it runs.",
                MqError.Conflict
            );
        }
    }

    private void EndForRemoval(StoredDelivery delivery, bool skip)
    {
        if (delivery.Progress.Ended)
        {
            // A redrive must pass over it too.
            if (skip && delivery.Progress.Outcome == Outcome.Blocked)
                flow.Close(delivery, Outcome.Removed);
            return;
        }
        if (skip)
            flow.Close(delivery, Outcome.Removed);
        else
            flow.EndForRemoval(delivery);
        flow.Proceed(delivery);
    }

    /// <summary>The declaration wins over a rename that was made while the queue ran. Otherwise both names would get every message.</summary>
    private List<(string Former, string Name)> RenamesToUndo(IReadOnlyList<ConsumerSpec> declared)
    {
        var mentioned = declared.SelectMany(spec => spec.Formerly.Append(spec.Name)).ToHashSet();
        var undone = new List<(string, string)>();
        foreach (var stored in books.State.Consumers.Values.Select(consumer => consumer.Spec))
        {
            if (
                !stored.SelfContained
                || mentioned.Contains(stored.Name)
                || declared.FirstOrDefault(spec => stored.Formerly.Contains(spec.Name)) is not { } original
            )
                continue;
            books.Warn(
                $"The declaration of consumer '{original.Name}' undoes its renaming to '{stored.Name}' while the queue ran. To keep such a change, declare it."
            );
            undone.Add((stored.Name, original.Name));
        }
        return undone;
    }

    /// <summary>First checks the graph that would result, so that a refusal has changed nothing.</summary>
    private void TakeOver(List<(string Former, string Name)> renames, IReadOnlyList<ConsumerSpec> declared)
    {
        var stored = books.State.Consumers.Values.Select(consumer => consumer.Spec);
        foreach (var (former, name) in renames)
            stored = stored.Select(spec => spec.AfterRename(former, name));
        List<ConsumerSpec> undeclared = [.. stored.Where(spec => declared.All(other => other.Name != spec.Name))];
        Require.That(
            undeclared.Count + declared.Count <= Limits.Consumers,
            $"A queue takes at most {Limits.Consumers} consumers, and its store has {undeclared.Count} besides the {declared.Count} declared. Remove some, or name them in 'formerly'."
        );
        Plan.Of([.. undeclared, .. declared]);
        foreach (var (former, name) in renames)
            _renames.TakeOver(former, name);
    }

    private void WarnOfOverride(ConsumerSpec declared)
    {
        if (
            declared.SelfContained
            || books.State.Consumers.GetValueOrDefault(declared.Name)?.Spec is not { SelfContained: true } stored
        )
            return;
        var settings = string.Join(", ", stored.SettingsThatDiffer(declared));
        if (settings.Length > 0)
            books.Warn(
                $"The declaration of consumer '{declared.Name}' overrides what was set while the queue ran: {settings}. To keep such a change, declare it."
            );
    }

    private void Declare(IReadOnlyList<ConsumerSpec> consumers)
    {
        foreach (
            var spec in consumers.Where(c => books.State.Consumers.GetValueOrDefault(c.Name)?.Spec.StoresAs(c) != true)
        )
            books.Record(new ConsumerRegistered(books.Now, spec));
        books.Lanes.Update(books.State, consumers);
        foreach (var spec in consumers)
        {
            var lane = books.Lanes.Get(spec.Name);
            breakers.Redeclared(lane);
            books.Lanes.Wake(lane);
        }
    }

    private bool PlanIfHeld(StoredMessage message)
    {
        if (message.Deliveries.Count > 0 || books.Lanes.All.Length == 0)
            return false;
        books.Record(new MessagePlanned(books.Now, message.Id, books.Lanes.Plan));
        flow.Filter(message, books.Lanes.Judge(message.Content));
        return true;
    }

    private void Done(Command<bool> command)
    {
        command.Recorded = true;
        books.Answer(command, true);
    }
}
