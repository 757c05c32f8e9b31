using Mq.Rules;

namespace Mq.Storage;

/// <summary>Reads what <see cref="CommitEncoder"/> wrote. Anything else is an <see cref="InvalidDataException"/>.</summary>
internal sealed class CommitDecoder
{
    private readonly List<string> _names = [];
    private readonly List<Plan> _plans = [];
    private readonly List<long> _origins = [];
    private readonly Dictionary<Progress, Progress> _shared = new() { [Progress.Fresh] = Progress.Fresh };
    private readonly List<(int Delivery, int Record)> _textsInHistory = [];
    private (byte[] Bytes, Plan? Plan) _lastPlan = ([], null);
    private ByteReader _from = new([], 0);
    private long _time;
    private long _number;

    public (CommitHeader Header, List<Record> Records) Decode(Commit commit)
    {
        var header = CommitHeader.Read(commit.Bytes, commit.Sequence);
        _names.Clear();
        _plans.Clear();
        _origins.Clear();
        (_from, _time, _number) = (new ByteReader(commit.Bytes, CommitHeader.Size), header.Time, 0);
        var records = new List<Record>();
        while (!_from.AtEnd)
            records.Add(Read(nested: false));
        return (header, records);
    }

    private Record Read(bool nested)
    {
        var kind = (RecordKind)_from.Byte();
        var time = _time += _from.Signed();
        if (kind < RecordKind.MessageAccepted)
            return ReadOfQueue(kind, time);
        var id = ReadId();
        return kind switch
        {
            RecordKind.MessageAccepted => new MessageAccepted(
                time,
                id,
                Plan: ReadPlan(),
                Content: ReadMessage(out var unconfirmed),
                Unconfirmed: unconfirmed
            ),
            RecordKind.MessageConfirmed => new MessageConfirmed(time, id),
            RecordKind.MessageReplanned => new MessageReplanned(
                time,
                id,
                ReadPlan(),
                ReadName(),
                ReadName(),
                _from.Flags()[0]
            ),
            RecordKind.MessagePlanned => new MessagePlanned(time, id, ReadPlan()),
            RecordKind.MessageEnded => new MessageEnded(
                time,
                id,
                _from.Byte() is <= (byte)Ending.Purged and var ending
                    ? (Ending)ending
                    : throw ByteReader.Malformed("an ending")
            ),
            RecordKind.SnapshotMessage when !nested => ReadCarried(time),
            _ => ReadOfDelivery(kind, time, id, ReadName()),
        };
    }

    private DeliveryRecord ReadOfDelivery(RecordKind kind, long time, MessageId id, string consumer) =>
        kind switch
        {
            RecordKind.DeliverySucceeded or RecordKind.DeliverySucceededTruncated => new DeliverySucceeded(
                time,
                id,
                consumer,
                _from.Int(),
                time + _from.Signed(),
                _from.TextOrNull(),
                Truncated: kind == RecordKind.DeliverySucceededTruncated
            ),
            RecordKind.DeliveryFailed => new DeliveryFailed(time, id, consumer, _from.Text(), _from.Flags()[0]),
            RecordKind.DeliveryPostponed => new DeliveryPostponed(time, id, consumer, time + _from.Signed()),
            RecordKind.DeliveryRetried => new DeliveryRetried(time, id, consumer),
            RecordKind.DeliveryLeased => new DeliveryLeased(
                time,
                id,
                consumer,
                _from.Int(),
                _from.Unsigned(),
                time + _from.Signed()
            ),
            RecordKind.DeliveryClosed => new DeliveryClosed(time, id, consumer, ReadOutcome()),
            RecordKind.AttemptFailed when _from.Flags() is var flags => new AttemptFailed(
                time,
                id,
                consumer,
                _from.Int(),
                time + _from.Signed(),
                _from.Text(),
                flags[0] ? time + _from.Signed() : null,
                flags[1]
            ),
            RecordKind.LeaseRenewed => new LeaseRenewed(time, id, consumer, time + _from.Signed()),
            RecordKind.DeliveryMarked => new DeliveryMarked(time, id, consumer, _from.Enum<Mark>()),
            RecordKind.DeliveryRedriven => new DeliveryRedriven(time, id, consumer),
            _ => throw ByteReader.Malformed($"kind {kind}"),
        };

    private Record ReadOfQueue(RecordKind kind, long time) =>
        kind switch
        {
            RecordKind.Opened => new Opened(time, _from.Flags()[0]),
            RecordKind.Closed => new Closed(time),
            RecordKind.ConsumerRegistered => new ConsumerRegistered(time, ConsumerFormat.ReadSpec(_from)),
            RecordKind.ConsumerRemoved => new ConsumerRemoved(time, _from.Text()),
            RecordKind.ConsumerRenamed => new ConsumerRenamed(time, _from.Text(), _from.Text()),
            RecordKind.BreakerChanged => new BreakerChanged(
                time,
                _from.Text(),
                _from.Enum<BreakerChange>(),
                ConsumerFormat.ReadBreakerState(_from)
            ),
            RecordKind.ConsumerPaused => new ConsumerPaused(time, _from.Text(), _from.Flags()[0]),
            RecordKind.CheckpointSaved => new CheckpointSaved(time, ReadCheckpoint()),
            RecordKind.SnapshotBegan => new SnapshotBegan(
                time,
                _from.Unsigned(),
                new QueueTotals(_from.Unsigned(), _from.Unsigned(), _from.Unsigned()),
                _from.List(() => ConsumerFormat.ReadConsumer(_from)),
                _from.List(ReadCheckpoint)
            ),
            RecordKind.SnapshotDedupeKey => new SnapshotDedupeKey(
                time,
                new UInt128((ulong)_from.Unsigned(), (ulong)_from.Unsigned()),
                ReadId()
            ),
            RecordKind.SnapshotEnded => new SnapshotEnded(time, _from.Int()),
            _ => throw ByteReader.Malformed($"kind {kind}"),
        };

    private SnapshotMessage ReadCarried(long time)
    {
        var dead = _from.Flags()[0];
        var accepted = Read(nested: true) as MessageAccepted ?? throw ByteReader.Malformed("a carried message");
        var deliveries = new Progress[accepted.Plan.Steps.Length];
        _textsInHistory.Clear();
        for (var i = 0; i < deliveries.Length; i++)
            deliveries[i] = ReadProgress(i);
        History? history = null;
        for (var count = _from.Int(); count > 0; count--)
            history = new History(
                history,
                Read(nested: true) as MessageRecord ?? throw ByteReader.Malformed("a history")
            );
        if (_textsInHistory.Count > 0)
            TakeTexts(deliveries, History.OldestFirst(history));
        return new SnapshotMessage(time, accepted, dead, deliveries, history);
    }

    private void TakeTexts(Progress[] deliveries, MessageRecord[] history)
    {
        foreach (var (delivery, record) in _textsInHistory)
        {
            var text = history.ElementAtOrDefault(record)?.Text ?? throw ByteReader.Malformed("a text in a history");
            deliveries[delivery] = deliveries[delivery] with { Text = text };
        }
    }

    private string ReadName() => IsFirst(_names, out var name) ? Keep(_names, _from.Text()) : name;

    private MessageId ReadId() =>
        new(IsFirst(_origins, out var origin) ? Keep(_origins, _from.Unsigned()) : origin, _number += _from.Signed());

    // Every commit repeats its plans; messages from different commits should still share one.
    private Plan ReadPlan()
    {
        if (!IsFirst(_plans, out var plan))
            return plan;
        var start = _from.Position;
        if (_lastPlan.Plan is not null && _from.Rest.StartsWith(_lastPlan.Bytes))
            _from.Position += _lastPlan.Bytes.Length;
        else
            (_lastPlan.Plan, _lastPlan.Bytes) = (ConsumerFormat.ReadPlan(_from), _from.Since(start));
        return Keep(_plans, _lastPlan.Plan);
    }

    private Message ReadMessage(out bool unconfirmed)
    {
        var flags = _from.Flags();
        unconfirmed = flags[2];
        var message = new Message(_from.Bytes());
        if (flags[0])
        {
            message = message with
            {
                Key = _from.TextOrNull(),
                DedupeKey = _from.TextOrNull(),
                Priority = _from.Int(9),
                Delay = Micros.ToDuration(_from.Unsigned()),
                Trace = _from.TextOrNull(),
            };
        }
        return flags[1] ? message with { Headers = _from.Pairs(StringComparer.OrdinalIgnoreCase) } : message;
    }

    private Progress ReadProgress(int delivery)
    {
        var flags = _from.Flags();
        var progress = new Progress
        {
            MayHaveRun = flags[1],
            Unfiltered = flags[2],
            Starting = flags[3],
            Postponed = flags[4],
            Outcome = ReadOutcome(),
            Attempts = _from.Int(),
        };
        if (flags[0])
        {
            var crashes = _from.Byte();
            string? text = null;
            if (flags[5])
                _textsInHistory.Add((delivery, _from.Int()));
            else
                text = _from.TextOrNull();
            return progress with
            {
                Crashes = crashes,
                Text = text,
                Due = _from.Unsigned(),
                Lease = _from.Unsigned(),
                LeasedAt = _from.Unsigned(),
            };
        }
        return progress.Attempts > 1 || _shared.TryAdd(progress, progress) ? progress : _shared[progress];
    }

    private Outcome ReadOutcome() =>
        _from.Byte() is <= (byte)Outcome.Removed and var outcome
            ? (Outcome)outcome
            : throw ByteReader.Malformed("an outcome");

    private Checkpoint ReadCheckpoint() => new(_from.Text(), _from.Text());

    private bool IsFirst<T>(List<T> table, out T known)
    {
        var index = _from.Int(table.Count);
        known = index < table.Count ? table[index] : default!;
        return index == table.Count;
    }

    private static T Keep<T>(List<T> table, T value)
    {
        table.Add(value);
        return value;
    }
}
