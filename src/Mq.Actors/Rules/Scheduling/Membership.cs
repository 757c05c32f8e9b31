namespace Mq.Rules;

/// <summary>Consumers joining, pausing and leaving.</summary>
internal sealed class Membership(Books books, Flow flow, Dispatch dispatch)
{
    /// <summary>Declares this run's consumers, and schedules everything that the ledger holds.</summary>
    public void Open(IReadOnlyList<ConsumerSpec> declared)
    {
        var stored = books.Ledger.Consumers.Values.Select(c => c.Spec);
        Declare([.. declared, .. stored.Where(s => s.SelfContained && declared.All(d => d.Name != s.Name))]);
        foreach (var lane in books.Lanes.All)
            lane.StartsToRecord = (lane.Spec.Concurrency * lane.Spec.BatchSize) + books.Queue.Lookahead;
        foreach (var message in books.Ledger.PendingMessages())
        {
            PlanIfHeld(message);
            flow.Begin(message);
            books.Output.MayCut();
        }
    }

    public void Register(Register command)
    {
        Names.CheckAll("consumer", command.Consumers.Select(c => c.Name));
        Require.OrderKept(command.Consumers.Any(c => c.StrictOrder), books.Queue.Partitions);
        foreach (var spec in command.Consumers)
        {
            if (books.Lanes.Find(spec.Name) is not { Present: true } lane)
                continue;
            Require.That(spec.Pull && lane.Spec.Pull, $"Consumer '{spec.Name}' already exists; remove it first.", MqError.Conflict);
            Require.That(spec.StrictOrder == lane.Spec.StrictOrder, $"Consumer '{spec.Name}' cannot change its order while it runs.", MqError.Conflict);
        }
        var first = books.Lanes.All.Length == 0;
        var returning = command.Consumers.Select(c => c.Name).Where(name => books.Lanes.Find(name) is { Present: false }).ToList();
        Declare([.. command.Consumers.Select(spec => spec with { SelfContained = spec is { Pull: true, Predicate: null } })]);
        foreach (var message in first || returning.Count > 0 ? books.Ledger.PendingMessages() : [])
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
        var dependents = books.Lanes.All.Where(other => other.Spec.After.Contains(command.Consumer)).Select(other => other.Spec.Name).ToList();
        Require.That(dependents.Count == 0, $"Consumer '{command.Consumer}' cannot be removed while these depend on it: {string.Join(", ", dependents)}.", MqError.Conflict);
        foreach (var message in books.Ledger.PendingMessages())
        {
            if (message.DeliveryOf(command.Consumer) is not { Progress.Ended: false } delivery)
                continue;
            flow.Close(delivery, Outcome.Removed);
            flow.Proceed(delivery);
            books.Output.MayCut();
        }
        while (lane.Workers.First?.Value is { } worker)
            books.Refuse(worker, new MqException(MqError.NotFound, $"Consumer '{command.Consumer}' was removed."));
        dispatch.Strays.UnionWith(lane.EachOffer());
        books.Output.Open.Retired.Add(lane);
        books.Alarms.Cancel(lane.Alarm);
        books.Record(new ConsumerRemoved(books.Now, command.Consumer));
        books.Lanes.Update(books.Ledger, []);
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

    private void Declare(IReadOnlyList<ConsumerSpec> consumers)
    {
        List<ConsumerSpec> all = [.. books.Ledger.Consumers.Values.Select(c => c.Spec).Where(s => consumers.All(c => c.Name != s.Name)), .. consumers];
        Names.CheckAll("consumer", all.Select(c => c.Name));
        Plan.Of(all);
        foreach (var spec in consumers.Where(c => books.Ledger.Consumers.GetValueOrDefault(c.Name)?.Spec.StoresAs(c) != true))
            books.Record(new ConsumerRegistered(books.Now, spec));
        books.Lanes.Update(books.Ledger, consumers);
        foreach (var spec in consumers)
            books.Lanes.Wake(books.Lanes.Get(spec.Name));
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
