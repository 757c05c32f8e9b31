using Mq.Rules;

namespace Mq.Storage;

/// <summary>
/// Reads what <see cref="CommitEncoder"/> wrote. Anything else is an <see cref="InvalidDataException"/>.
/// </summary>
/// <remarks>
/// Arguments and initializers are evaluated in the order in which they are written here, and that must be the order of
/// the stored fields. Do not reorder them.
/// </remarks>
internal sealed partial class CommitDecoder
{
    // These tables are those of the current commit.
    private readonly List<string> _names = [];
    private readonly List<string> _details = [];
    private readonly List<Plan> _plans = [];
    private readonly List<long> _origins = [];

    private readonly Dictionary<Progress, Progress> _sharedProgress = new() { [Progress.Fresh] = Progress.Fresh };

    // The deliveries of the current snapshot message whose text is in its history, which is read after them.
    private readonly List<(int DeliveryIndex, int RecordIndex)> _textsInHistory = [];

    private Plan? _lastPlan;
    private byte[] _lastPlanBytes = [];
    private ByteReader _reader = new(ArraySegment<byte>.Empty, position: 0);
    private long _previousTime;
    private long _previousNumber;

    public (CommitHeader Header, List<Record> Records) Decode(Commit commit)
    {
        var header = Begin(commit);
        var records = new List<Record>();
        while (!_reader.AtEnd)
            records.Add(ReadRecord(nested: false));
        return (header, records);
    }

    private CommitHeader Begin(Commit commit)
    {
        var header = CommitHeader.Read(commit.Bytes, commit.Sequence);
        _names.Clear();
        _details.Clear();
        _plans.Clear();
        _origins.Clear();
        _reader = new ByteReader(commit.Bytes, CommitHeader.Size);
        _previousTime = header.Time;
        _previousNumber = 0;
        return header;
    }

    /// <param name="nested">The record is inside a snapshot message, and so cannot be one itself.</param>
    private Record ReadRecord(bool nested)
    {
        var kind = (RecordKind)_reader.Byte();
        if (kind != RecordKind.Operator)
            return ReadRecord(kind, nested);
        var name = ReadName();
        return ReadRecord((RecordKind)_reader.Byte(), nested) with { By = name };
    }

    private Record ReadRecord(RecordKind kind, bool nested)
    {
        var time = ReadTime();
        if (kind < RecordKind.MessageAccepted)
            return ReadQueueRecord(kind, time);
        if (kind >= RecordKind.ScheduleDeclared)
            return ScheduleFormat.Read(_reader, kind, time);
        return ReadMessageRecord(kind, time, ReadId(), nested);
    }

    private MessageRecord ReadMessageRecord(RecordKind kind, long time, MessageId id, bool nested) =>
        kind switch
        {
            RecordKind.MessageAccepted => ReadMessageAccepted(time, id, ReadPlan()),
            RecordKind.MessageCameDue => new MessageCameDue(time, id),
            RecordKind.MessageExpired => new MessageExpired(time, id),
            RecordKind.MessageConfirmed => new MessageConfirmed(time, id),
            RecordKind.MessageReplanned => new MessageReplanned(
                time,
                id,
                ReadPlan(),
                Former: ReadName(),
                Consumer: ReadName(),
                KeepsFormer: _reader.Bool()
            ),
            RecordKind.MessagePlanned => new MessagePlanned(time, id, ReadPlan()),
            RecordKind.MessageEnded => new MessageEnded(time, id, ReadEnding()),
            RecordKind.SnapshotMessage when !nested => ReadSnapshotMessage(time),
            _ => ReadDeliveryRecord(kind, time, id),
        };

    private DeliveryRecord ReadDeliveryRecord(RecordKind kind, long time, MessageId id)
    {
        var consumer = ReadName();
        return kind switch
        {
            RecordKind.DeliverySucceeded or RecordKind.DeliverySucceededTruncated => new DeliverySucceeded(
                time,
                id,
                consumer,
                Attempt: _reader.Int(),
                Started: ReadTimeRelativeTo(time),
                Result: _reader.TextOrNull(),
                Truncated: kind == RecordKind.DeliverySucceededTruncated
            ),
            RecordKind.DeliveryFailed => new DeliveryFailed(
                time,
                id,
                consumer,
                Error: _reader.Text(),
                MayHaveRun: _reader.Bool()
            ),
            RecordKind.DeliveryPostponed => new DeliveryPostponed(time, id, consumer, Until: ReadTimeRelativeTo(time)),
            RecordKind.DeliveryDelayed => new DeliveryDelayed(time, id, consumer, Until: ReadTimeRelativeTo(time)),
            RecordKind.SignalAwaited => new SignalAwaited(time, id, consumer, Deadline: ReadTimeRelativeTo(time)),
            RecordKind.DeliverySignalled => new DeliverySignalled(
                time,
                id,
                consumer,
                ContentFormat.ReadSignal(_reader)
            ),
            RecordKind.DeliveryRetried => new DeliveryRetried(time, id, consumer),
            RecordKind.DeliveryLeased => new DeliveryLeased(
                time,
                id,
                consumer,
                Attempt: _reader.Int(),
                Lease: _reader.Unsigned(),
                Expires: ReadTimeRelativeTo(time)
            ),
            RecordKind.DeliveryClosed => new DeliveryClosed(time, id, consumer, ReadOutcome()),
            RecordKind.DeliveryUnreadable => new DeliveryClosed(time, id, consumer, Outcome.Filtered, ReadDetail()),
            RecordKind.AttemptFailed => ReadAttemptFailed(time, id, consumer),
            RecordKind.LeaseRenewed => new LeaseRenewed(time, id, consumer, Expires: ReadTimeRelativeTo(time)),
            RecordKind.DeliveryMarked => new DeliveryMarked(time, id, consumer, _reader.Enum<Mark>()),
            RecordKind.DeliveryRedriven => new DeliveryRedriven(time, id, consumer),
            _ => throw ByteReader.Malformed($"kind {kind}"),
        };
    }

    private Record ReadQueueRecord(RecordKind kind, long time) =>
        kind switch
        {
            RecordKind.Opened => new Opened(time, NewProcess: _reader.Bool()),
            RecordKind.Closed => new Closed(time),
            RecordKind.ConsumerRegistered => new ConsumerRegistered(time, ConsumerFormat.ReadSpec(_reader)),
            RecordKind.ConsumerRemoved => new ConsumerRemoved(time, Consumer: _reader.Text()),
            RecordKind.ConsumerRenamed => new ConsumerRenamed(time, Former: _reader.Text(), Consumer: _reader.Text()),
            RecordKind.BreakerChanged => new BreakerChanged(
                time,
                Consumer: _reader.Text(),
                Change: _reader.Enum<BreakerChange>(),
                State: ConsumerFormat.ReadBreakerState(_reader)
            ),
            RecordKind.ConsumerPaused => new ConsumerPaused(time, Consumer: _reader.Text(), Paused: _reader.Bool()),
            RecordKind.CheckpointSaved => new CheckpointSaved(time, ReadCheckpoint()),
            RecordKind.BatchAccepted => ReadBatchAccepted(time),
            RecordKind.SourceProblemMet => new SourceProblemMet(
                time,
                new SourceProblem(Kind: _reader.Enum<SourceProblemKind>(), Detail: _reader.Text())
            ),
            RecordKind.SnapshotBegan => ReadSnapshotBegan(time, hasSourceTotals: false),
            RecordKind.SnapshotBeganWithSourceTotals => ReadSnapshotBegan(time, hasSourceTotals: true),
            RecordKind.SnapshotDedupeKey => new SnapshotDedupeKey(time, ReadHash(), ReadId()),
            RecordKind.SnapshotEnded => new SnapshotEnded(time, Messages: _reader.Int()),
            _ => throw ByteReader.Malformed($"kind {kind}"),
        };

    private MessageAccepted ReadMessageAccepted(long time, MessageId id, Plan plan)
    {
        var message = ContentFormat.ReadMessage(_reader, out var unconfirmed);
        return new MessageAccepted(time, id, message, plan, unconfirmed);
    }

    private AttemptFailed ReadAttemptFailed(long time, MessageId id, string consumer)
    {
        var flags = _reader.Flags();
        var willRetry = flags[0];
        var mayHaveRun = flags[1];
        var hasDetail = flags[2];
        var attempt = _reader.Int();
        var started = ReadTimeRelativeTo(time);
        var error = _reader.Text();
        long? retryAt = willRetry ? ReadTimeRelativeTo(time) : null;
        var detail = hasDetail ? ReadDetail() : null;
        return new AttemptFailed(time, id, consumer, attempt, started, error, retryAt, mayHaveRun, detail);
    }

    private BatchAccepted ReadBatchAccepted(long time)
    {
        var sequence = new BatchSequence(Producer: _reader.Text(), Number: _reader.Unsigned());
        var firstId = ReadId();
        var messages = _reader.Int(max: Limits.BatchMessages);
        var duplicates = _reader.List(() =>
            new DuplicateInBatch(Index: _reader.Int(max: messages - 1), Original: ReadId())
        );
        return new BatchAccepted(time, sequence, firstId, messages, duplicates);
    }

    private SnapshotBegan ReadSnapshotBegan(long time, bool hasSourceTotals)
    {
        var nextNumber = _reader.Unsigned();
        var totals = new QueueTotals(
            Completed: _reader.Unsigned(),
            Unmatched: _reader.Unsigned(),
            Cancelled: _reader.Unsigned(),
            SourceSkipped: hasSourceTotals ? _reader.Unsigned() : 0,
            SourceLost: hasSourceTotals ? _reader.Unsigned() : 0
        );
        var consumers = _reader.List(() => ConsumerFormat.ReadConsumer(_reader));
        var checkpoints = _reader.List(ReadCheckpoint);
        return new SnapshotBegan(time, nextNumber, totals, consumers, checkpoints);
    }

    private SnapshotMessage ReadSnapshotMessage(long time)
    {
        var flags = _reader.Flags();
        var dead = flags[0];
        var expiry = (Passed: flags[1], Lifted: flags[2]) switch
        {
            { Lifted: true } => ExpiryState.Lifted,
            { Passed: true } => ExpiryState.Passed,
            _ => ExpiryState.Ahead,
        };
        if (ReadRecord(nested: true) is not MessageAccepted accepted)
            throw ByteReader.Malformed("a message of a snapshot");
        var deliveries = new Progress[accepted.Plan.Steps.Length];
        _textsInHistory.Clear();
        for (var i = 0; i < deliveries.Length; i++)
            deliveries[i] = ReadProgress(i);
        var history = ReadHistory();
        if (_textsInHistory.Count > 0)
            FillInTexts(deliveries, History.OldestFirst(history));
        return new SnapshotMessage(time, accepted, dead, deliveries, history, expiry, CameDue: flags[3]);
    }

    private Progress ReadProgress(int deliveryIndex)
    {
        var flags = _reader.Flags();
        var hasDetails = flags[0];
        var isTextInHistory = flags[5];
        var hasSignalFields = flags[7];
        var progress = new Progress
        {
            MayHaveRun = flags[1],
            Unfiltered = flags[2],
            Starting = flags[3],
            Postponed = flags[4],
            Delayed = flags[6],
            Outcome = ReadOutcome(),
            Attempts = _reader.Int(),
        };
        if (!hasDetails)
            return ShareIfCommon(progress);
        var crashes = _reader.Byte();
        string? text = null;
        if (isTextInHistory)
            _textsInHistory.Add((deliveryIndex, RecordIndex: _reader.Int()));
        else
            text = _reader.TextOrNull();
        return progress with
        {
            Crashes = crashes,
            Text = text,
            Due = _reader.Unsigned(),
            Lease = _reader.Unsigned(),
            LeasedAt = _reader.Unsigned(),
            SignalDeadline = hasSignalFields ? _reader.Unsigned() : 0,
            Signal = hasSignalFields ? ReadSignalIfAny() : null,
        };
    }

    private Signal? ReadSignalIfAny() => _reader.Bool() ? ContentFormat.ReadSignal(_reader) : null;

    // Most deliveries have one of a few values, and one instance of each saves memory.
    private Progress ShareIfCommon(Progress progress)
    {
        if (progress.Attempts > 1)
            return progress;
        if (_sharedProgress.TryGetValue(progress, out var shared))
            return shared;
        _sharedProgress.Add(progress, progress);
        return progress;
    }

    private History? ReadHistory()
    {
        History? history = null;
        var count = _reader.Int();
        for (var i = 0; i < count; i++)
        {
            if (ReadRecord(nested: true) is not MessageRecord record)
                throw ByteReader.Malformed("a history");
            history = new History(history, record);
        }
        return history;
    }

    private void FillInTexts(Progress[] deliveries, MessageRecord[] history)
    {
        foreach (var (deliveryIndex, recordIndex) in _textsInHistory)
        {
            var text = history.ElementAtOrDefault(recordIndex)?.Text;
            if (text is null)
                throw ByteReader.Malformed("a text in a history");
            deliveries[deliveryIndex] = deliveries[deliveryIndex] with { Text = text };
        }
    }

    // In each table, an index one past the end means that a new value follows.
    private string ReadName()
    {
        var index = _reader.Int(max: _names.Count);
        if (index == _names.Count)
            _names.Add(_reader.Text());
        return _names[index];
    }

    private string ReadDetail()
    {
        var index = _reader.Int(max: _details.Count);
        if (index == _details.Count)
            _details.Add(_reader.Text());
        return _details[index];
    }

    private MessageId ReadId()
    {
        var index = _reader.Int(max: _origins.Count);
        if (index == _origins.Count)
            _origins.Add(_reader.Unsigned());
        _previousNumber += _reader.Signed();
        return new MessageId(_origins[index], _previousNumber);
    }

    private Plan ReadPlan()
    {
        var index = _reader.Int(max: _plans.Count);
        if (index == _plans.Count)
            _plans.Add(ReadPlanOrReuseLast());
        return _plans[index];
    }

    // Every commit repeats its plans, but messages from different commits should still share one instance.
    private Plan ReadPlanOrReuseLast()
    {
        if (_lastPlan is not null && _reader.Remaining.StartsWith(_lastPlanBytes))
        {
            _reader.Position += _lastPlanBytes.Length;
            return _lastPlan;
        }
        var start = _reader.Position;
        _lastPlan = ConsumerFormat.ReadPlan(_reader);
        _lastPlanBytes = _reader.CopySince(start);
        return _lastPlan;
    }

    private long ReadTime()
    {
        _previousTime = ReadTimeRelativeTo(_previousTime);
        return _previousTime;
    }

    private long ReadTimeRelativeTo(long time) => time + _reader.Signed();

    private Ending ReadEnding()
    {
        var ending = (Ending)_reader.Byte();
        if (ending > Ending.Purged)
            throw ByteReader.Malformed("an ending");
        return ending;
    }

    private Outcome ReadOutcome()
    {
        var outcome = (Outcome)_reader.Byte();
        if (outcome > Outcome.Removed)
            throw ByteReader.Malformed("an outcome");
        return outcome;
    }

    private Checkpoint ReadCheckpoint()
    {
        var name = _reader.Text();
        var value = _reader.Text();
        return new Checkpoint(name, value);
    }

    private UInt128 ReadHash()
    {
        var upper = (ulong)_reader.Unsigned();
        var lower = (ulong)_reader.Unsigned();
        return new UInt128(upper, lower);
    }
}
