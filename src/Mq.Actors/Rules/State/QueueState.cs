namespace Mq.Rules;

/// <summary>
/// All that the journal knows of one queue. Running and recovering change it through the same records. When replay
/// starts at a snapshot, a record may name a message that is carried only later; it then counts only in the totals.
/// </summary>
internal sealed class QueueState(long dedupeWindow)
{
    private readonly Dictionary<long, StoredMessage> _messages = [];
    private readonly SortedSet<long> _dead = [];
    private QueueTotals _totals;
    private long _carriedBytes;
    private bool _open;

    public OrderedDictionary<string, StoredConsumer> Consumers { get; } = [];
    public Dictionary<string, string> Checkpoints { get; } = [];
    public DedupeKeys Keys { get; } = new(dedupeWindow);
    public long NextNumber { get; private set; } = 1;
    public QueueTotals Totals => _totals;

    public IReadOnlyCollection<StoredMessage> Messages => _messages.Values;
    public int Pending => _messages.Count - _dead.Count;
    public int Dead => _dead.Count;
    public long PendingBytes { get; private set; }
    public long DeadBytes { get; private set; }

    /// <summary>What a snapshot would write now.</summary>
    public long SnapshotBytes => _carriedBytes + ((long)Keys.Count * Sizes.DedupeKeyBytes);

    public StoredMessage? Find(long number) => _messages.GetValueOrDefault(number);

    public StoredMessage? Find(MessageId id) => Find(id.Number) is { } message && message.Id == id ? message : null;

    public IEnumerable<StoredMessage> DeadAfter(long number) =>
        number >= NextNumber ? [] : _dead.GetViewBetween(number + 1, NextNumber).Select(n => _messages[n]);

    /// <summary>The numbers of the messages held now, in acceptance order.</summary>
    public long[] Numbers()
    {
        long[] numbers = [.. _messages.Keys];
        Array.Sort(numbers);
        return numbers;
    }

    /// <summary>A copy of the pending and the dead, in acceptance order.</summary>
    public StoredMessage[] AllMessages() => Array.ConvertAll(Numbers(), number => _messages[number]);

    /// <summary>A copy, in acceptance order.</summary>
    public StoredMessage[] PendingMessages() =>
        [.. Numbers().Select(n => _messages[n]).Where(m => m.State == MessageState.Pending)];

    public SnapshotBegan Head(long now) =>
        new(
            now,
            NextNumber,
            _totals,
            [.. Consumers.Values.Select(c => c.Copy())],
            [.. Checkpoints.Select(c => new Checkpoint(c.Key, c.Value))]
        );

    /// <summary>Starts an empty state at a snapshot.</summary>
    public void Restore(SnapshotBegan head)
    {
        (NextNumber, _totals, _open) = (head.NextNumber, head.Totals, true);
        foreach (var consumer in head.Consumers)
            Consumers.Add(consumer.Spec.Name, consumer.Copy());
        foreach (var (name, value) in head.Checkpoints)
            Checkpoints.Add(name, value);
    }

    public void Apply(Record record)
    {
        switch (record)
        {
            case DeliveryRecord r:
                Apply(r, Find(r.Id)?.DeliveryOf(r.Consumer));
                break;
            case MessageAccepted r:
                Accept(r);
                break;
            case MessageEnded r:
                End(r, Find(r.Id));
                break;
            case MessagePlanned or MessageReplanned or MessageConfirmed:
                Change((MessageRecord)record);
                break;
            case SnapshotMessage r when Find(r.Id) is null:
                Add(new StoredMessage(r));
                break;
            case SnapshotDedupeKey r:
                Keys.Remember(r.Hash, r.Id, r.Time);
                break;
            case CheckpointSaved r:
                Checkpoints[r.Checkpoint.Name] = r.Checkpoint.Value;
                break;
            case ConsumerRegistered r when !Consumers.TryAdd(r.Spec.Name, new StoredConsumer(r.Spec)):
                Consumers[r.Spec.Name].Spec = r.Spec;
                break;
            case ConsumerRemoved r:
                Consumers.Remove(r.Consumer);
                break;
            case ConsumerRenamed r:
                Rename(r.Former, r.Consumer);
                break;
            case BreakerChanged r:
                Consumers[r.Consumer].Breaker = r.State;
                break;
            case ConsumerPaused r:
                Consumers[r.Consumer].PausedFrom = r.Paused ? NextNumber : null;
                break;
            case Opened r when _open:
                DoubtWhatCouldHaveRun(r);
                break;
            case Opened or Closed:
                _open = record is Opened;
                break;
        }
    }

    public StoredMessage Accept(MessageAccepted record)
    {
        NextNumber = record.Id.Number + 1;
        if (record.Content.DedupeKey is not null)
        {
            Keys.Expire(record.Time);
            Keys.Remember(DedupeKeys.Hash(record.Content), record.Id, record.Time);
        }
        return Add(new StoredMessage(record));
    }

    public void Apply(DeliveryRecord record, StoredDelivery? held)
    {
        if (Consumers.TryGetValue(record.Consumer, out var consumer))
            consumer.Count(record);
        if (held is not { } delivery)
            return;
        var message = delivery.Message;
        if (message.State == MessageState.Dead)
        {
            // A redrive makes it pending, and it is counted anew.
            Remove(message);
            message.Apply(record, delivery);
            Add(message);
            return;
        }
        var before = message.History?.Bytes ?? 0;
        message.Apply(record, delivery);
        _carriedBytes += (message.History?.Bytes ?? 0) - before;
    }

    public void End(MessageEnded record, StoredMessage? message)
    {
        _totals.Completed += record.Ending is Ending.Completed or Ending.Unmatched ? 1 : 0;
        _totals.Unmatched += record.Ending is Ending.Unmatched ? 1 : 0;
        _totals.Cancelled += record.Ending is Ending.Cancelled or Ending.Withdrawn ? 1 : 0;
        if (message is null)
            return;
        Remove(message);
        message.Apply(record);
        if (record.Ending == Ending.Dead)
            Add(message);
        if (record.Ending == Ending.Withdrawn && message.Content.DedupeKey is not null)
            Keys.Release(DedupeKeys.Hash(message.Content), message.Id);
    }

    private void Change(MessageRecord record)
    {
        if (Find(record.Id) is not { } message)
            return;
        _carriedBytes -= Sizes.InSnapshot(message);
        message.Apply(record);
        _carriedBytes += Sizes.InSnapshot(message);
    }

    private void Rename(string former, string name)
    {
        var renamed = Consumers[former];
        if (Consumers.TryGetValue(name, out var existing))
        {
            existing.Absorb(renamed);
            Consumers.Remove(former);
        }
        else
        {
            Consumers.SetAt(Consumers.IndexOf(former), name, renamed);
        }
        foreach (var consumer in Consumers.Values)
            consumer.Spec = consumer.Spec.AfterRename(former, name);
    }

    private StoredMessage Add(StoredMessage message)
    {
        _carriedBytes += Sizes.InSnapshot(message);
        _messages.Add(message.Id.Number, message);
        if (message.State == MessageState.Dead && _dead.Add(message.Id.Number))
            DeadBytes += message.Size;
        else
            PendingBytes += message.Size;
        return message;
    }

    private void Remove(StoredMessage message)
    {
        _carriedBytes -= Sizes.InSnapshot(message);
        _messages.Remove(message.Id.Number);
        if (message.State == MessageState.Dead && _dead.Remove(message.Id.Number))
            DeadBytes -= message.Size;
        else
            PendingBytes -= message.Size;
    }

    // Starts are not recorded in normal running, so whatever was free to start may have.
    private void DoubtWhatCouldHaveRun(Opened opened)
    {
        Span<bool> settled = stackalloc bool[Limits.Consumers];
        foreach (var message in _messages.Values)
        {
            foreach (var delivery in message.Deliveries)
            {
                var free = true;
                foreach (var dependency in delivery.Step.After)
                    free &= settled[dependency];
                var progress = delivery.Progress;
                settled[delivery.Index] = free && progress.Ended;
                if (
                    free
                    && progress is { Ended: false, Unfiltered: false, Lease: 0 }
                    && Math.Max(progress.Due, message.NotBefore) <= opened.Time
                    && Consumers[delivery.Consumer] is { Spec.Pull: false } consumer
                    && !(message.Id.Number >= consumer.PausedFrom)
                )
                    delivery.Progress = progress.AfterUncleanStop(opened.NewProcess);
            }
        }
    }
}
