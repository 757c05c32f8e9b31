namespace Mq.Rules;

/// <summary>Where a message stands with its expiry, if it has one. The numbers are stored.</summary>
internal enum ExpiryState : byte
{
    Ahead = 0,
    Passed = 1,

    /// <summary>The message has been redriven.</summary>
    Lifted = 2,
}

/// <summary>A pending or dead message.</summary>
internal sealed class StoredMessage
{
    private bool _cameDue;

    public StoredMessage(MessageAccepted accepted)
    {
        Id = accepted.Id;
        Accepted = accepted.Time;
        Content = accepted.Content;
        Size = accepted.Content.Size;
        Unconfirmed = accepted.Unconfirmed;
        SetPlan(accepted.Plan);
    }

    public StoredMessage(SnapshotMessage snapshot)
        : this(snapshot.Accepted)
    {
        State = snapshot.Dead ? MessageState.Dead : MessageState.Pending;
        History = snapshot.History;
        Expiry = snapshot.Expiry;
        _cameDue = snapshot.CameDue;
        foreach (var delivery in Deliveries)
            delivery.Progress = snapshot.Deliveries[delivery.Index];
    }

    public MessageId Id { get; }

    /// <summary>When it was accepted.</summary>
    public long Accepted { get; }

    public Message Content { get; }

    /// <summary>What it counts against max-bytes.</summary>
    public int Size { get; }

    public Plan Plan { get; private set; } = Plan.Empty;

    /// <summary>The storage behind <see cref="Deliveries"/>.</summary>
    public DeliveryCell[] Cells { get; private set; } = [];

    public DeliveryList Deliveries => new(this);
    public MessageState State { get; private set; }
    public History? History { get; private set; }

    /// <summary>
    /// Its producer waited for a consumer to receive it. None has, and nobody has been told that it is stored.
    /// </summary>
    public bool Unconfirmed { get; private set; }

    /// <summary>Not stored: how many of its deliveries are <see cref="BranchState.Unsettled"/>.</summary>
    public short UnsettledDeliveries { get; set; }

    /// <summary>Not stored: publishes that wait for it to be received or processed.</summary>
    public List<Publish>? Watchers { get; set; }

    /// <summary>
    /// Not stored: it changes with each redrive, so that a <see cref="ReadyEntry"/> from before is stale.
    /// </summary>
    public ushort Round { get; private set; }

    public ExpiryState Expiry { get; private set; }

    /// <summary>It was published for a time of day, which has not come.</summary>
    public bool WaitsForTimeOfDay => !_cameDue && Content.At is not null;

    /// <summary>When its delay ends; zero if it has none.</summary>
    public long EndOfDelay => Content.Delay == TimeSpan.Zero ? 0 : Accepted + Micros.Of(Content.Delay);

    /// <summary>When its delay ends or its time comes, by the queue's clock; zero if it has neither.</summary>
    public long NotBefore(long skew)
    {
        if (!Content.HasTimes)
            return 0;
        return Content.At is { } at ? Math.Max(Accepted, Micros.Of(at) - skew) : EndOfDelay;
    }

    /// <summary>When it expires, by the queue's clock; <see cref="Micros.Never"/> if it does not.</summary>
    public long ExpiryTime(long skew)
    {
        if (!Content.HasTimes || Expiry == ExpiryState.Lifted)
            return Micros.Never;
        if (Content.ExpiresAt is { } at)
            return Micros.Of(at) - skew;
        var duration = Content.ExpiresAfter ?? Content.QueueExpiry;
        return duration is null ? Micros.Never : Accepted + Micros.Of(duration.Value);
    }

    public StoredDelivery? DeliveryOf(string consumer)
    {
        var index = Plan.IndexOf(consumer);
        return index >= 0 ? Deliveries[index] : null;
    }

    public void Apply(MessageRecord record)
    {
        switch (record)
        {
            case DeliveryRecord change:
                Apply(change, RequireDeliveryOf(change.Consumer));
                break;
            case MessagePlanned planned:
                SetPlan(planned.Plan);
                break;
            case MessageConfirmed:
                Unconfirmed = false;
                break;
            case MessageCameDue:
                _cameDue = true;
                break;
            case MessageExpired:
                Expiry = ExpiryState.Passed;
                AddToHistory(record);
                break;
            case MessageReplanned replanned:
                Replan(replanned);
                AddToHistory(replanned);
                break;
            case MessageEnded ended:
                Unconfirmed = false;
                State = StateAfter(ended.Ending);
                AddToHistory(ended);
                break;
        }
    }

    public void Apply(DeliveryRecord record, StoredDelivery delivery)
    {
        delivery.Progress = delivery.Progress.After(record);
        if (record is DeliveryRedriven)
            BeginRound();
        var isBookkeeping = record is DeliveryMarked or LeaseRenewed;
        if (!isBookkeeping)
            AddToHistory(record);
    }

    public MessageAccepted Acceptance() => new(Accepted, Id, Content, Plan, Unconfirmed);

    public SnapshotMessage ToSnapshot(long now)
    {
        var deliveries = Array.ConvertAll(Cells, cell => cell.Progress);
        return new SnapshotMessage(
            now,
            Acceptance(),
            Dead: State == MessageState.Dead,
            deliveries,
            History,
            Expiry,
            _cameDue
        );
    }

    private static MessageState StateAfter(Ending ending) =>
        ending switch
        {
            Ending.Completed or Ending.Unmatched => MessageState.Completed,
            Ending.Dead or Ending.Purged => MessageState.Dead,
            _ => MessageState.Cancelled,
        };

    private StoredDelivery RequireDeliveryOf(string consumer) =>
        DeliveryOf(consumer) ?? throw new InvalidDataException($"message {Id} has no consumer '{consumer}'");

    private void BeginRound()
    {
        State = MessageState.Pending;
        Expiry = ExpiryState.Lifted;
        Round++;
    }

    private void AddToHistory(MessageRecord record) => History = History.Add(History, record, Deliveries.Count);

    private void Replan(MessageReplanned record)
    {
        var cells = new DeliveryCell[record.Plan.Steps.Length];
        for (var i = 0; i < cells.Length; i++)
        {
            var consumer = record.Plan.Steps[i].Consumer;
            var continuesFormer = consumer == record.Consumer && record.KeepsFormer;
            var source = RequireDeliveryOf(continuesFormer ? record.Former : consumer);
            cells[i] = Cells[source.Index];
        }
        Plan = record.Plan;
        Cells = cells;
    }

    private void SetPlan(Plan plan)
    {
        Plan = plan;
        Cells = new DeliveryCell[plan.Steps.Length];
        Cells.AsSpan().Fill(new DeliveryCell());
    }
}
