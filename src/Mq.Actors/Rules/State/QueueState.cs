namespace Mq.Rules;

/// <summary>
/// All that the journal knows of one partition. Running and recovering change it through the same records. When replay
/// starts at a snapshot, a record may name a message that the snapshot has only later; it then counts only in the
/// totals.
/// </summary>
internal sealed class QueueState(long dedupeWindow)
{
    // The pending and the dead.
    private readonly MessageTable _messages = new();
    private readonly SortedSet<long> _dead = [];
    private QueueTotals _totals;
    private long _snapshotSizeOfMessages;
    private bool _isOpen;

    public OrderedDictionary<string, StoredConsumer> Consumers { get; } = [];
    public IEnumerable<ConsumerSpec> ConsumerSpecs => Consumers.Values.Select(consumer => consumer.Spec);
    public Dictionary<string, string> Checkpoints { get; } = [];
    public DedupeKeys Keys { get; } = new(dedupeWindow);
    public ProducerSequences Sequences { get; } = new();
    public StoredSchedules Schedules { get; } = new();
    public GroupSizes Groups { get; } = new();

    /// <summary>The number in the next message's id.</summary>
    public long NextNumber { get; private set; } = 1;

    public QueueTotals Totals => _totals;

    /// <summary>The pending and the dead, in no order.</summary>
    public IReadOnlyCollection<StoredMessage> Messages => _messages;

    public int Pending => _messages.Count - _dead.Count;
    public int Dead => _dead.Count;
    public long PendingBytes { get; private set; }
    public long DeadBytes { get; private set; }

    /// <summary>How many bytes a snapshot would write now.</summary>
    public long SnapshotSize =>
        _snapshotSizeOfMessages + ((long)(Keys.Count + Sequences.Entries) * Sizes.DedupeKeyBytes);

    public StoredMessage? Find(long number) => _messages.Find(number);

    public StoredMessage? Find(MessageId id)
    {
        var message = Find(id.Number);
        return message?.Id == id ? message : null;
    }

    /// <summary>The dead letters with a higher number, in acceptance order.</summary>
    public IEnumerable<StoredMessage> DeadAfter(long number)
    {
        if (number >= NextNumber)
            return [];
        return _dead.GetViewBetween(number + 1, NextNumber).Select(dead => Find(dead)!);
    }

    /// <summary>The numbers of the dead letters below that one, with the highest first.</summary>
    public IEnumerable<long> DeadBelow(long number) => number <= 1 ? [] : _dead.GetViewBetween(1, number - 1).Reverse();

    /// <summary>
    /// The highest number of a pending or dead message below that one, or zero. It looks at all of them.
    /// </summary>
    public long HighestBelow(long number)
    {
        var highest = 0L;
        foreach (var held in _messages.Numbers())
        {
            if (held < number && held > highest)
                highest = held;
        }
        return highest;
    }

    /// <summary>The numbers of the pending and the dead, in acceptance order.</summary>
    public long[] MessageNumbers()
    {
        var numbers = new long[_messages.Count];
        foreach (var (index, number) in _messages.Numbers().Index())
            numbers[index] = number;
        Array.Sort(numbers);
        return numbers;
    }

    /// <summary>A copy of the pending and the dead, in acceptance order.</summary>
    public StoredMessage[] AllMessages() => Array.ConvertAll(MessageNumbers(), number => Find(number)!);

    /// <summary>A copy of the pending, in acceptance order.</summary>
    public StoredMessage[] PendingMessages()
    {
        var messages = MessageNumbers().Select(number => Find(number)!);
        return [.. messages.Where(message => message.State == MessageState.Pending)];
    }

    /// <summary>The first record of a snapshot.</summary>
    public SnapshotBegan BeginSnapshot(long now)
    {
        var consumers = Consumers.Values.Select(consumer => consumer.Copy());
        var checkpoints = Checkpoints.Select(pair => new Checkpoint(pair.Key, pair.Value));
        return new SnapshotBegan(now, NextNumber, _totals, [.. consumers], [.. checkpoints]);
    }

    /// <summary>Starts an empty state at a snapshot.</summary>
    public void Restore(SnapshotBegan snapshot)
    {
        NextNumber = snapshot.NextNumber;
        _totals = snapshot.Totals;
        _isOpen = true;
        foreach (var consumer in snapshot.Consumers)
            Consumers.Add(consumer.Spec.Name, consumer.Copy());
        foreach (var (name, value) in snapshot.Checkpoints)
            Checkpoints.Add(name, value);
    }

    public void Apply(Record record)
    {
        switch (record)
        {
            case DeliveryRecord change:
                Apply(change, Find(change.Id)?.DeliveryOf(change.Consumer));
                break;
            case MessageAccepted accepted:
                Accept(accepted);
                break;
            case MessageEnded ended:
                End(ended, Find(ended.Id));
                break;
            case MessagePlanned or MessageReplanned or MessageConfirmed or MessageCameDue or MessageExpired:
                Change((MessageRecord)record);
                break;
            case SnapshotMessage snapshot:
                if (Find(snapshot.Id) is null)
                    Add(new StoredMessage(snapshot));
                break;
            case SnapshotDedupeKey key:
                Keys.Remember(key.Hash, key.Id, key.Time);
                break;
            case BatchAccepted batch:
                Sequences.Expire(batch.Time);
                Sequences.Remember(batch);
                break;
            case CheckpointSaved saved:
                Checkpoints[saved.Checkpoint.Name] = saved.Checkpoint.Value;
                break;
            case SourceProblemMet { Problem.Kind: SourceProblemKind.Skipped }:
                _totals.SourceSkipped++;
                break;
            case SourceProblemMet { Problem.Kind: SourceProblemKind.Lost }:
                _totals.SourceLost++;
                break;
            case ConsumerRegistered registered:
                Register(registered.Spec);
                break;
            case ConsumerRemoved removed:
                Consumers.Remove(removed.Consumer);
                break;
            case ConsumerRenamed renamed:
                Rename(renamed.Former, renamed.Consumer);
                break;
            case BreakerChanged changed:
                Consumers[changed.Consumer].Breaker = changed.State;
                break;
            case ConsumerPaused pause:
                Consumers[pause.Consumer].PausedFrom = pause.Paused ? NextNumber : null;
                break;
            case ScheduleRecord scheduleRecord:
                Schedules.Apply(scheduleRecord);
                break;
            case Opened opened:
                if (_isOpen)
                    MarkWhatMayHaveRun(opened);
                _isOpen = true;
                break;
            case Closed:
                _isOpen = false;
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
        var message = new StoredMessage(record);
        Add(message);
        return message;
    }

    public void Apply(DeliveryRecord record, StoredDelivery? delivery)
    {
        if (Consumers.TryGetValue(record.Consumer, out var consumer))
            consumer.Count(record);
        if (delivery is null)
            return;
        var message = delivery.Value.Message;
        if (message.State == MessageState.Dead)
        {
            // A redrive makes it pending, so it is counted anew.
            Remove(message);
            message.Apply(record, delivery.Value);
            Add(message);
            return;
        }
        _snapshotSizeOfMessages -= message.History?.Bytes ?? 0;
        message.Apply(record, delivery.Value);
        _snapshotSizeOfMessages += message.History?.Bytes ?? 0;
    }

    public void End(MessageEnded record, StoredMessage? message)
    {
        if (record.Ending is Ending.Completed or Ending.Unmatched)
            _totals.Completed++;
        if (record.Ending is Ending.Unmatched)
            _totals.Unmatched++;
        if (record.Ending is Ending.Cancelled or Ending.Withdrawn)
            _totals.Cancelled++;
        if (message is null)
            return;
        Remove(message);
        message.Apply(record);
        if (record.Ending == Ending.Dead)
            Add(message);
        if (record.Ending == Ending.Withdrawn && message.Content.DedupeKey is not null)
            Keys.Forget(DedupeKeys.Hash(message.Content), message.Id);
    }

    private void Change(MessageRecord record)
    {
        if (Find(record.Id) is not { } message)
            return;
        _snapshotSizeOfMessages -= Sizes.InSnapshot(message);
        message.Apply(record);
        _snapshotSizeOfMessages += Sizes.InSnapshot(message);
    }

    private void Register(ConsumerSpec spec)
    {
        if (Consumers.TryGetValue(spec.Name, out var existing))
            existing.Spec = spec;
        else
            Consumers.Add(spec.Name, new StoredConsumer(spec));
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

    private void Add(StoredMessage message)
    {
        _snapshotSizeOfMessages += Sizes.InSnapshot(message);
        _messages.Add(message);
        Groups.Count(message, 1);
        if (message.State == MessageState.Dead)
        {
            _dead.Add(message.Id.Number);
            DeadBytes += message.Size;
        }
        else
        {
            PendingBytes += message.Size;
        }
    }

    private void Remove(StoredMessage message)
    {
        _snapshotSizeOfMessages -= Sizes.InSnapshot(message);
        _messages.Remove(message);
        Groups.Count(message, -1);
        if (message.State == MessageState.Dead)
        {
            _dead.Remove(message.Id.Number);
            DeadBytes -= message.Size;
        }
        else
        {
            PendingBytes -= message.Size;
        }
    }

    /// <summary>
    /// The last run did not close. Starts are not recorded in normal running, so whatever was free to start may have.
    /// </summary>
    private void MarkWhatMayHaveRun(Opened opened)
    {
        Span<bool> settled = stackalloc bool[Limits.Consumers];
        foreach (var message in _messages)
        {
            foreach (var delivery in message.Deliveries)
            {
                var dependenciesSettled = true;
                foreach (var dependency in delivery.Step.After)
                    dependenciesSettled &= settled[dependency];
                settled[delivery.Index] = dependenciesSettled && delivery.Progress.Ended;
                if (dependenciesSettled && HandlerCouldStart(delivery, opened.Time))
                    delivery.Progress = delivery.Progress.AfterUncleanStop(opened.NewProcess);
            }
        }
    }

    private bool HandlerCouldStart(StoredDelivery delivery, long time)
    {
        var progress = delivery.Progress;
        if (progress.Ended || progress.Unfiltered || progress.IsLeased)
            return false;
        if (delivery.Message.WaitsForTimeOfDay || Math.Max(progress.Due, delivery.Message.EndOfDelay) > time)
            return false;
        var consumer = Consumers[delivery.Consumer];
        var acceptedWhilePaused = consumer.PausedFrom is not null && delivery.Message.Id.Number >= consumer.PausedFrom;
        return consumer.Spec.HasHandler && !acceptedWhilePaused;
    }
}
