namespace Mq.Rules;

/// <summary>A pending or dead message.</summary>
internal sealed class StoredMessage
{
    public StoredMessage(MessageAccepted accepted)
    {
        (Id, Accepted, Content, Size) = (accepted.Id, accepted.Time, accepted.Content, Sizes.Of(accepted.Content));
        Unconfirmed = accepted.Unconfirmed;
        Adopt(accepted.Plan);
    }

    public StoredMessage(SnapshotMessage carried)
        : this(carried.Accepted)
    {
        (State, History) = (carried.Dead ? MessageState.Dead : MessageState.Pending, carried.History);
        foreach (var delivery in Deliveries)
            delivery.Progress = carried.Deliveries[delivery.Index];
    }

    public MessageId Id { get; }
    public long Accepted { get; }
    public Message Content { get; }
    public int Size { get; }
    public Plan Plan { get; private set; } = Plan.Empty;
    public DeliveryCell[] Cells { get; private set; } = [];
    public DeliveryList Deliveries => new(this);
    public MessageState State { get; private set; }
    public History? History { get; private set; }

    /// <summary>Its producer waited for a consumer to receive it. None has, and nobody has been told that it is stored.</summary>
    public bool Unconfirmed { get; private set; }

    /// <summary>Not stored: deliveries that have no signal for their dependents yet.</summary>
    public int Unsettled { get; set; }

    /// <summary>Not stored: producers that wait for it to be received or processed.</summary>
    public List<Publish>? Watchers { get; set; }

    public long NotBefore => Content.Delay == TimeSpan.Zero ? 0 : Accepted + Micros.Of(Content.Delay);

    public StoredDelivery? DeliveryOf(string consumer) =>
        Plan.IndexOf(consumer) is >= 0 and var index ? Deliveries[index] : null;

    public void Apply(MessageRecord record)
    {
        switch (record)
        {
            case DeliveryRecord r:
                Apply(
                    r,
                    DeliveryOf(r.Consumer)
                        ?? throw new InvalidDataException($"message {Id} has no consumer '{r.Consumer}'")
                );
                break;
            case MessagePlanned r:
                Adopt(r.Plan);
                break;
            case MessageConfirmed:
                Unconfirmed = false;
                break;
            case MessageReplanned r:
                Replan(r);
                History = History.Add(History, r, Deliveries.Count);
                break;
            case MessageEnded r:
                Unconfirmed = false;
                State = r.Ending switch
                {
                    Ending.Completed or Ending.Unmatched => MessageState.Completed,
                    Ending.Dead or Ending.Purged => MessageState.Dead,
                    _ => MessageState.Cancelled,
                };
                History = History.Add(History, r, Deliveries.Count);
                break;
        }
    }

    public void Apply(DeliveryRecord record, StoredDelivery delivery)
    {
        delivery.Progress = delivery.Progress.After(record);
        if (record is DeliveryRedriven)
            State = MessageState.Pending;
        if (record is not (DeliveryMarked or LeaseRenewed))
            History = History.Add(History, record, Deliveries.Count);
    }

    public MessageAccepted Acceptance() => new(Accepted, Id, Content, Plan, Unconfirmed);

    public SnapshotMessage Carry(long now) =>
        new(now, Acceptance(), State == MessageState.Dead, Array.ConvertAll(Cells, cell => cell.Progress), History);

    private void Replan(MessageReplanned record)
    {
        var cells = new DeliveryCell[record.Plan.Steps.Length];
        for (var i = 0; i < cells.Length; i++)
        {
            var consumer = record.Plan.Steps[i].Consumer;
            var source = consumer == record.Consumer && record.KeepsFormer ? record.Former : consumer;
            var delivery = DeliveryOf(source)
                ?? throw new InvalidDataException($"message {Id} has no consumer '{source}'");
            cells[i] = Cells[delivery.Index];
        }
        Plan = record.Plan;
        Cells = cells;
    }

    private void Adopt(Plan plan)
    {
        Plan = plan;
        Cells = new DeliveryCell[plan.Steps.Length];
        Cells.AsSpan().Fill(new DeliveryCell());
    }
}
