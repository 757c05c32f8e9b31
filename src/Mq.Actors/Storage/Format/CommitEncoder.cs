using Mq.Rules;

namespace Mq.Storage;

/// <summary>
/// Turns records into one commit that can be read without any other. Times and message numbers are stored as
/// differences, and each consumer's name, plan and id origin is written once and then referred to.
/// </summary>
internal sealed class CommitEncoder
{
    private readonly ByteWriter _to = new();
    private readonly Dictionary<string, int> _names = [];
    private readonly Dictionary<Plan, int> _plans = [];
    private readonly Dictionary<long, int> _origins = [];
    private long _time;
    private long _number;

    public Commit Encode(CommitHeader header, List<Record> records, long expectedBytes)
    {
        _names.Clear();
        _plans.Clear();
        _origins.Clear();
        (_time, _number) = (header.Time, 0);
        _to.Begin((int)expectedBytes + 256, CommitHeader.Size);
        foreach (var record in records)
            Write(record);
        var bytes = _to.End();
        header.Seal(bytes);
        return new Commit(header.Sequence, bytes);
    }

    private void Write(Record record)
    {
        switch (record)
        {
            case DeliveryRecord r:
                WriteDelivery(r);
                break;
            case MessageAccepted r:
                Begin(RecordKind.MessageAccepted, r);
                Write(r.Plan);
                Write(r.Content, r.Unconfirmed);
                break;
            case MessageEnded r:
                Begin(RecordKind.MessageEnded, r).Byte((byte)r.Ending);
                break;
            case MessagePlanned r:
                Begin(RecordKind.MessagePlanned, r);
                Write(r.Plan);
                break;
            case SnapshotMessage r:
                Begin(RecordKind.SnapshotMessage, r).Flags(r.Dead);
                Write(r.Accepted);
                var history = History.OldestFirst(r.History);
                foreach (var progress in r.Deliveries)
                    Write(progress, history);
                _to.List(history, Write);
                break;
            case MessageConfirmed r:
                Begin(RecordKind.MessageConfirmed, r);
                break;
            case MessageReplanned r:
                Begin(RecordKind.MessageReplanned, r);
                Write(r.Plan);
                WriteName(r.Former);
                WriteName(r.Consumer);
                _to.Flags(r.KeepsFormer);
                break;
            default:
                WriteOfQueue(record);
                break;
        }
    }

    private void WriteDelivery(DeliveryRecord record)
    {
        switch (record)
        {
            case DeliverySucceeded r:
                Begin(r.Truncated ? RecordKind.DeliverySucceededTruncated : RecordKind.DeliverySucceeded, r)
                    .Unsigned(r.Attempt);
                _to.Signed(r.Started - r.Time);
                _to.Text(r.Result);
                break;
            case DeliveryLeased r:
                Begin(RecordKind.DeliveryLeased, r).Unsigned(r.Attempt);
                _to.Unsigned(r.Lease);
                _to.Signed(r.Expires - r.Time);
                break;
            case DeliveryClosed r:
                Begin(RecordKind.DeliveryClosed, r).Byte((byte)r.Outcome);
                break;
            case AttemptFailed r:
                Begin(RecordKind.AttemptFailed, r).Flags(r.RetryAt is not null, r.MayHaveRun);
                _to.Unsigned(r.Attempt);
                _to.Signed(r.Started - r.Time);
                _to.Text(r.Error);
                if (r.RetryAt is { } due)
                    _to.Signed(due - r.Time);
                break;
            case LeaseRenewed r:
                Begin(RecordKind.LeaseRenewed, r).Signed(r.Expires - r.Time);
                break;
            case DeliveryMarked r:
                Begin(RecordKind.DeliveryMarked, r).Byte((byte)r.Mark);
                break;
            case DeliveryFailed r:
                Begin(RecordKind.DeliveryFailed, r).Text(r.Error);
                _to.Flags(r.MayHaveRun);
                break;
            case DeliveryPostponed r:
                Begin(RecordKind.DeliveryPostponed, r).Signed(r.Until - r.Time);
                break;
            case DeliveryRetried r:
                Begin(RecordKind.DeliveryRetried, r);
                break;
            case DeliveryRedriven r:
                Begin(RecordKind.DeliveryRedriven, r);
                break;
            default:
                throw new ArgumentOutOfRangeException(nameof(record));
        }
    }

    private void WriteOfQueue(Record record)
    {
        switch (record)
        {
            case Opened r:
                Begin(RecordKind.Opened, r).Flags(r.NewProcess);
                break;
            case Closed r:
                Begin(RecordKind.Closed, r);
                break;
            case ConsumerRegistered r:
                ConsumerFormat.Write(Begin(RecordKind.ConsumerRegistered, r), r.Spec);
                break;
            case ConsumerRemoved r:
                Begin(RecordKind.ConsumerRemoved, r).Text(r.Consumer);
                break;
            case ConsumerRenamed r:
                Begin(RecordKind.ConsumerRenamed, r).Text(r.Former);
                _to.Text(r.Consumer);
                break;
            case BreakerChanged r:
                Begin(RecordKind.BreakerChanged, r).Text(r.Consumer);
                _to.Byte((byte)r.Change);
                ConsumerFormat.Write(_to, r.State);
                break;
            case ConsumerPaused r:
                Begin(RecordKind.ConsumerPaused, r).Text(r.Consumer);
                _to.Flags(r.Paused);
                break;
            case CheckpointSaved r:
                Begin(RecordKind.CheckpointSaved, r);
                Write(r.Checkpoint);
                break;
            case SnapshotBegan r:
                Begin(RecordKind.SnapshotBegan, r).Unsigned(r.NextNumber);
                _to.Unsigned(r.Totals.Completed);
                _to.Unsigned(r.Totals.Unmatched);
                _to.Unsigned(r.Totals.Cancelled);
                _to.List(r.Consumers, consumer => ConsumerFormat.Write(_to, consumer));
                _to.List(r.Checkpoints, Write);
                break;
            case SnapshotDedupeKey r:
                Begin(RecordKind.SnapshotDedupeKey, r).Unsigned((long)(ulong)(r.Hash >> 64));
                _to.Unsigned((long)(ulong)r.Hash);
                Write(r.Id);
                break;
            case SnapshotEnded r:
                Begin(RecordKind.SnapshotEnded, r).Unsigned(r.Messages);
                break;
            default:
                throw new ArgumentOutOfRangeException(nameof(record));
        }
    }

    private ByteWriter Begin(RecordKind kind, Record record)
    {
        _to.Byte((byte)kind);
        _to.Signed(record.Time - _time);
        _time = record.Time;
        return _to;
    }

    private ByteWriter Begin(RecordKind kind, MessageRecord record)
    {
        Begin(kind, (Record)record);
        Write(record.Id);
        return _to;
    }

    private ByteWriter Begin(RecordKind kind, DeliveryRecord record)
    {
        Begin(kind, (MessageRecord)record);
        WriteName(record.Consumer);
        return _to;
    }

    private void WriteName(string consumer)
    {
        if (IsFirst(_names, consumer))
            _to.Text(consumer);
    }

    private void Write(MessageId id)
    {
        if (IsFirst(_origins, id.Origin))
            _to.Unsigned(id.Origin);
        _to.Signed(id.Number - _number);
        _number = id.Number;
    }

    private void Write(Plan plan)
    {
        if (IsFirst(_plans, plan))
            ConsumerFormat.Write(_to, plan);
    }

    private void Write(Message message, bool unconfirmed)
    {
        var more = message is not { Key: null, DedupeKey: null, Priority: 0, Delay.Ticks: 0, Trace: null };
        _to.Flags(more, message.Headers.Count > 0, unconfirmed);
        _to.Bytes(message.Body.Span);
        if (more)
        {
            _to.Text(message.Key);
            _to.Text(message.DedupeKey);
            _to.Unsigned(message.Priority);
            _to.Unsigned(Micros.Of(message.Delay));
            _to.Text(message.Trace);
        }
        if (message.Headers.Count > 0)
            _to.Pairs(message.Headers);
    }

    private void Write(Progress progress, MessageRecord[] history)
    {
        var more = progress is not { Crashes: 0, Text: null, Due: 0, Lease: 0, LeasedAt: 0 };
        // The history holds the same result or error, which need not be written twice.
        var textAt = progress.Text is null ? -1 : IndexOfText(history, progress.Text);
        _to.Flags(more, progress.MayHaveRun, progress.Unfiltered, progress.Starting, progress.Postponed, textAt >= 0);
        _to.Byte((byte)progress.Outcome);
        _to.Unsigned(progress.Attempts);
        if (!more)
            return;
        _to.Byte(progress.Crashes);
        if (textAt >= 0)
            _to.Unsigned(textAt);
        else
            _to.Text(progress.Text);
        _to.Unsigned(progress.Due);
        _to.Unsigned(progress.Lease);
        _to.Unsigned(progress.LeasedAt);
    }

    private static int IndexOfText(MessageRecord[] history, string text) =>
        Array.FindLastIndex(history, record => record.Text == text);

    private void Write(Checkpoint checkpoint)
    {
        _to.Text(checkpoint.Name);
        _to.Text(checkpoint.Value);
    }

    /// <summary>Writes the value's index in this commit's table. The caller writes a new value out behind it.</summary>
    private bool IsFirst<T>(Dictionary<T, int> table, T value)
        where T : notnull
    {
        var first = !table.TryGetValue(value, out var index);
        if (first)
            table.Add(value, index = table.Count);
        _to.Unsigned(index);
        return first;
    }
}
