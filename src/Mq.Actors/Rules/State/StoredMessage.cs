using System.Text;

namespace Mq.Rules;

/// <summary>A pending or dead message.</summary>
internal sealed class StoredMessage
{
    public StoredMessage(MessageAccepted accepted)
    {
        (Id, Accepted, Content, Size) = (accepted.Id, accepted.Time, accepted.Content, SizeOf(accepted.Content));
        Adopt(accepted.Plan);
    }

    public StoredMessage(MessageCarried carried)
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

    /// <summary>Not stored: deliveries that have no signal for their dependents yet.</summary>
    public int Unsettled { get; set; }

    /// <summary>Not stored: producers that wait for it to be received or processed.</summary>
    public List<Publish>? Watchers { get; set; }

    public long NotBefore => Content.Delay == TimeSpan.Zero ? 0 : Accepted + Micros.Of(Content.Delay);

    /// <summary>What a message counts against max-bytes: its body, keys and headers.</summary>
    public static int SizeOf(Message content)
    {
        var size = content.Body.Length + Bytes(content.Key) + Bytes(content.DedupeKey);
        if (content.Headers.Count > 0)
            size += content.Headers.Sum(header => Bytes(header.Key) + Bytes(header.Value));
        return size;

        static int Bytes(string? text) => text is null ? 0 : Encoding.UTF8.GetByteCount(text);
    }

    public StoredDelivery? DeliveryOf(string consumer) => Plan.IndexOf(consumer) is >= 0 and var index ? Deliveries[index] : null;

    public void Apply(MessageRecord record)
    {
        switch (record)
        {
            case DeliveryRecord r:
                Apply(r, DeliveryOf(r.Consumer) ?? throw new InvalidDataException($"message {Id} has no consumer '{r.Consumer}'"));
                break;
            case MessagePlanned r:
                Adopt(r.Plan);
                break;
            case MessageEnded r:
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

    public MessageAccepted Acceptance() => new(Accepted, Id, Content, Plan);

    public MessageCarried Carry(long now) =>
        new(now, Acceptance(), State == MessageState.Dead, Array.ConvertAll(Cells, cell => cell.Progress), History);

    private void Adopt(Plan plan)
    {
        Plan = plan;
        Cells = new DeliveryCell[plan.Steps.Length];
        Cells.AsSpan().Fill(new DeliveryCell());
    }
}
