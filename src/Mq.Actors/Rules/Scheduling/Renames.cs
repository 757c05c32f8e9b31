namespace Mq.Rules;

/// <summary>A consumer taking over what the store has under its former names. All of it goes into one commit.</summary>
internal sealed class Renames(Books books, Flow flow)
{
    // Messages that shared a plan go on sharing one.
    private readonly Dictionary<(Plan Plan, bool KeepsFormer), Plan> _newPlans = [];

    /// <summary>A name that is declared is not taken over, whoever lists it.</summary>
    public static IEnumerable<(string Former, string Name)> Among(IReadOnlyList<ConsumerSpec> declared) =>
        from consumer in declared
        from former in consumer.Formerly
        where declared.All(other => other.Name != former)
        select (former, consumer.Name);

    /// <summary>Refuses what only a start can do: making one delivery of two, which changes their places in the plan.</summary>
    public void CheckWhileRunning(ConsumerSpec consumer)
    {
        if (consumer.Formerly.Count == 0)
            return;
        string[] names = [consumer.Name, .. consumer.Formerly];
        var merges = names.Count(name => books.Lanes.Find(name) is not null) > 1
            || books.Ledger.Messages.Any(message => names.Count(name => message.Plan.IndexOf(name) >= 0) > 1 && message.State == MessageState.Pending);
        Require.That(
            !merges,
            $"The queue has deliveries under more than one of the names {string.Join(", ", names)}. Only a start that declares '{consumer.Name}' can merge them.",
            MqError.Conflict);
    }

    public void TakeOver(string former, string name)
    {
        if (books.Ledger.Consumers.ContainsKey(former))
            books.Record(new ConsumerRenamed(books.Now, former, name));
        // Dead letters can have the name after its consumer was removed.
        var named = books.Ledger.Messages.Where(message => message.Plan.IndexOf(former) >= 0).OrderBy(message => message.Id.Number);
        foreach (var message in named)
        {
            if (message.DeliveryOf(name) is { } successor)
                Merge(message.DeliveryOf(former)!.Value, successor);
            else
                Replan(message, former, name, keepsFormer: true, static (plan, former, name) => plan.Renamed(former, name));
        }
        _newPlans.Clear();
    }

    private static bool CanDrop(StoredDelivery dropped, StoredDelivery kept) =>
        !dropped.Progress.Ended
        && kept.Progress.Outcome != Outcome.Removed
        && !kept.Message.Plan.Ancestors[kept.Index].Contains(dropped.Index);

    /// <summary>For a message that was accepted while the store had both names, one of them usually absent.</summary>
    private void Merge(StoredDelivery old, StoredDelivery successor)
    {
        var message = old.Message;
        if (successor.Progress.Unfiltered && CanDrop(successor, old))
            Replan(message, old.Consumer, successor.Consumer, keepsFormer: true, static (plan, former, name) => plan.Merged(name, former).Renamed(former, name));
        else if (CanDrop(old, successor))
            Replan(message, old.Consumer, successor.Consumer, keepsFormer: false, static (plan, former, name) => plan.Merged(former, name));
        else if (!old.Progress.Ended)
            flow.EndForRemoval(old);
    }

    private void Replan(StoredMessage message, string former, string name, bool keepsFormer, Func<Plan, string, string, Plan> change)
    {
        if (!_newPlans.TryGetValue((message.Plan, keepsFormer), out var plan))
        {
            plan = change(message.Plan, former, name);
            _newPlans.Add((message.Plan, keepsFormer), plan);
        }
        books.Record(new MessageReplanned(books.Now, message.Id, plan, former, name, keepsFormer));
    }
}
