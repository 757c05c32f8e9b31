using Mq.Rules;

namespace Mq.Storage;

/// <summary>
/// Turns records into one commit that can be read without any other. Times and message numbers are stored as
/// differences. Each name, plan, id origin and failure's detail is written once, and then referred to by its index in a
/// table. The order of the writes is the stored format, which <see cref="CommitDecoder"/> mirrors.
/// </summary>
internal sealed class CommitEncoder
{
    private const int SpareBytes = 256;

    private readonly ByteWriter _writer = new();
    private readonly CommitTable<string> _names = new();
    private readonly CommitTable<string> _details = new();
    private readonly CommitTable<Plan> _plans = new();
    private readonly CommitTable<long> _origins = new();
    private long _previousTime;
    private long _previousNumber;

    public Commit Encode(CommitHeader header, List<Record> records, long expectedBytes)
    {
        _names.Clear();
        _details.Clear();
        _plans.Clear();
        _origins.Clear();
        _previousTime = header.Time;
        _previousNumber = 0;
        _writer.Begin((int)expectedBytes + SpareBytes, CommitHeader.Size);
        foreach (var record in records)
            WriteRecord(record);
        var bytes = _writer.End();
        header.Seal(bytes);
        return new Commit(header.Sequence, bytes);
    }

    private void WriteRecord(Record record)
    {
        if (record is DeliveryRecord deliveryRecord)
            WriteDeliveryRecord(deliveryRecord);
        else if (record is MessageRecord messageRecord)
            WriteMessageRecord(messageRecord);
        else
            WriteQueueRecord(record);
    }

    private void WriteDeliveryRecord(DeliveryRecord record)
    {
        switch (record)
        {
            case DeliverySucceeded succeeded:
                var kind = succeeded.Truncated ? RecordKind.DeliverySucceededTruncated : RecordKind.DeliverySucceeded;
                BeginDeliveryRecord(kind, record);
                _writer.Unsigned(succeeded.Attempt);
                _writer.Signed(succeeded.Started - record.Time);
                _writer.Text(succeeded.Result);
                break;
            case DeliveryLeased leased:
                BeginDeliveryRecord(RecordKind.DeliveryLeased, record);
                _writer.Unsigned(leased.Attempt);
                _writer.Unsigned(leased.Lease);
                _writer.Signed(leased.Expires - record.Time);
                break;
            case DeliveryClosed { Unreadable: { } problem }:
                BeginDeliveryRecord(RecordKind.DeliveryUnreadable, record);
                WriteDetail(problem);
                break;
            case DeliveryClosed closed:
                BeginDeliveryRecord(RecordKind.DeliveryClosed, record);
                _writer.Byte((byte)closed.Outcome);
                break;
            case AttemptFailed failed:
                BeginDeliveryRecord(RecordKind.AttemptFailed, record);
                _writer.Flags(failed.RetryAt is not null, failed.MayHaveRun, failed.Detail is not null);
                _writer.Unsigned(failed.Attempt);
                _writer.Signed(failed.Started - record.Time);
                _writer.Text(failed.Error);
                if (failed.RetryAt is { } retryAt)
                    _writer.Signed(retryAt - record.Time);
                if (failed.Detail is not null)
                    WriteDetail(failed.Detail);
                break;
            case LeaseRenewed renewed:
                BeginDeliveryRecord(RecordKind.LeaseRenewed, record);
                _writer.Signed(renewed.Expires - record.Time);
                break;
            case DeliveryMarked marked:
                BeginDeliveryRecord(RecordKind.DeliveryMarked, record);
                _writer.Byte((byte)marked.Mark);
                break;
            case DeliveryFailed failed:
                BeginDeliveryRecord(RecordKind.DeliveryFailed, record);
                _writer.Text(failed.Error);
                _writer.Bool(failed.MayHaveRun);
                break;
            case DeliveryPostponed postponed:
                BeginDeliveryRecord(RecordKind.DeliveryPostponed, record);
                _writer.Signed(postponed.Until - record.Time);
                break;
            case DeliveryDelayed delayed:
                BeginDeliveryRecord(RecordKind.DeliveryDelayed, record);
                _writer.Signed(delayed.Until - record.Time);
                break;
            case SignalAwaited awaited:
                BeginDeliveryRecord(RecordKind.SignalAwaited, record);
                _writer.Signed(awaited.Deadline - record.Time);
                break;
            case DeliverySignalled signalled:
                BeginDeliveryRecord(RecordKind.DeliverySignalled, record);
                ContentFormat.WriteSignal(_writer, signalled.Signal);
                break;
            case DeliveryRetried:
                BeginDeliveryRecord(RecordKind.DeliveryRetried, record);
                break;
            case DeliveryRedriven:
                BeginDeliveryRecord(RecordKind.DeliveryRedriven, record);
                break;
            default:
                throw new ArgumentOutOfRangeException(nameof(record));
        }
    }

    private void WriteMessageRecord(MessageRecord record)
    {
        switch (record)
        {
            case MessageAccepted accepted:
                BeginMessageRecord(RecordKind.MessageAccepted, record);
                WritePlan(accepted.Plan);
                ContentFormat.WriteMessage(_writer, accepted.Content, accepted.Unconfirmed);
                break;
            case MessageEnded ended:
                BeginMessageRecord(RecordKind.MessageEnded, record);
                _writer.Byte((byte)ended.Ending);
                break;
            case MessagePlanned planned:
                BeginMessageRecord(RecordKind.MessagePlanned, record);
                WritePlan(planned.Plan);
                break;
            case SnapshotMessage snapshot:
                BeginMessageRecord(RecordKind.SnapshotMessage, record);
                WriteSnapshotMessage(snapshot);
                break;
            case MessageCameDue:
                BeginMessageRecord(RecordKind.MessageCameDue, record);
                break;
            case MessageExpired:
                BeginMessageRecord(RecordKind.MessageExpired, record);
                break;
            case MessageConfirmed:
                BeginMessageRecord(RecordKind.MessageConfirmed, record);
                break;
            case MessageReplanned replanned:
                BeginMessageRecord(RecordKind.MessageReplanned, record);
                WritePlan(replanned.Plan);
                WriteName(replanned.Former);
                WriteName(replanned.Consumer);
                _writer.Bool(replanned.KeepsFormer);
                break;
            default:
                throw new ArgumentOutOfRangeException(nameof(record));
        }
    }

    private void WriteQueueRecord(Record record)
    {
        switch (record)
        {
            case Opened opened:
                BeginRecord(RecordKind.Opened, record);
                _writer.Bool(opened.NewProcess);
                break;
            case Closed:
                BeginRecord(RecordKind.Closed, record);
                break;
            case ConsumerRegistered registered:
                BeginRecord(RecordKind.ConsumerRegistered, record);
                ConsumerFormat.WriteSpec(_writer, registered.Spec);
                break;
            case ConsumerRemoved removed:
                BeginRecord(RecordKind.ConsumerRemoved, record);
                _writer.Text(removed.Consumer);
                break;
            case ConsumerRenamed renamed:
                BeginRecord(RecordKind.ConsumerRenamed, record);
                _writer.Text(renamed.Former);
                _writer.Text(renamed.Consumer);
                break;
            case BreakerChanged changed:
                BeginRecord(RecordKind.BreakerChanged, record);
                _writer.Text(changed.Consumer);
                _writer.Byte((byte)changed.Change);
                ConsumerFormat.WriteBreakerState(_writer, changed.State);
                break;
            case ConsumerPaused paused:
                BeginRecord(RecordKind.ConsumerPaused, record);
                _writer.Text(paused.Consumer);
                _writer.Bool(paused.Paused);
                break;
            case CheckpointSaved saved:
                BeginRecord(RecordKind.CheckpointSaved, record);
                WriteCheckpoint(saved.Checkpoint);
                break;
            case BatchAccepted batch:
                BeginRecord(RecordKind.BatchAccepted, record);
                WriteBatch(batch);
                break;
            case SourceProblemMet met:
                BeginRecord(RecordKind.SourceProblemMet, record);
                _writer.Byte((byte)met.Problem.Kind);
                _writer.Text(met.Problem.Detail);
                break;
            case ScheduleRecord schedule:
                BeginRecord(ScheduleFormat.KindOf(schedule), record);
                ScheduleFormat.Write(_writer, schedule);
                break;
            case SnapshotBegan began:
                WriteSnapshotBegan(began);
                break;
            case SnapshotDedupeKey key:
                BeginRecord(RecordKind.SnapshotDedupeKey, record);
                WriteHash(key.Hash);
                WriteId(key.Id);
                break;
            case SnapshotEnded ended:
                BeginRecord(RecordKind.SnapshotEnded, record);
                _writer.Unsigned(ended.Messages);
                break;
            default:
                throw new ArgumentOutOfRangeException(nameof(record));
        }
    }

    private void BeginRecord(RecordKind kind, Record record)
    {
        if (record.By is { } name)
        {
            _writer.Byte((byte)RecordKind.Operator);
            WriteName(name);
        }
        _writer.Byte((byte)kind);
        _writer.Signed(record.Time - _previousTime);
        _previousTime = record.Time;
    }

    private void BeginMessageRecord(RecordKind kind, MessageRecord record)
    {
        BeginRecord(kind, record);
        WriteId(record.Id);
    }

    private void BeginDeliveryRecord(RecordKind kind, DeliveryRecord record)
    {
        BeginMessageRecord(kind, record);
        WriteName(record.Consumer);
    }

    private void WriteSnapshotBegan(SnapshotBegan began)
    {
        var totals = began.Totals;
        var kind = totals.HasSourceProblems ? RecordKind.SnapshotBeganWithSourceTotals : RecordKind.SnapshotBegan;
        BeginRecord(kind, began);
        _writer.Unsigned(began.NextNumber);
        _writer.Unsigned(totals.Completed);
        _writer.Unsigned(totals.Unmatched);
        _writer.Unsigned(totals.Cancelled);
        if (totals.HasSourceProblems)
        {
            _writer.Unsigned(totals.SourceSkipped);
            _writer.Unsigned(totals.SourceLost);
        }
        _writer.List(began.Consumers, consumer => ConsumerFormat.WriteConsumer(_writer, consumer));
        _writer.List(began.Checkpoints, WriteCheckpoint);
    }

    private void WriteSnapshotMessage(SnapshotMessage snapshot)
    {
        _writer.Flags(
            snapshot.Dead,
            snapshot.Expiry == ExpiryState.Passed,
            snapshot.Expiry == ExpiryState.Lifted,
            snapshot.CameDue
        );
        WriteMessageRecord(snapshot.Accepted);
        var history = History.OldestFirst(snapshot.History);
        foreach (var progress in snapshot.Deliveries)
            WriteProgress(progress, history);
        _writer.List(history, WriteRecord);
    }

    private void WriteName(string name)
    {
        var isNew = WriteTableIndex(_names, name);
        if (isNew)
            _writer.Text(name);
    }

    private void WriteDetail(string detail)
    {
        var isNew = WriteTableIndex(_details, detail);
        if (isNew)
            _writer.Text(detail);
    }

    private void WriteBatch(BatchAccepted batch)
    {
        _writer.Text(batch.Sequence.Producer);
        _writer.Unsigned(batch.Sequence.Number);
        WriteId(batch.FirstId);
        _writer.Unsigned(batch.Messages);
        _writer.List(batch.Duplicates, duplicate =>
        {
            _writer.Unsigned(duplicate.Index);
            WriteId(duplicate.Original);
        });
    }

    private void WriteId(MessageId id)
    {
        var isNewOrigin = WriteTableIndex(_origins, id.Origin);
        if (isNewOrigin)
            _writer.Unsigned(id.Origin);
        _writer.Signed(id.Number - _previousNumber);
        _previousNumber = id.Number;
    }

    private void WritePlan(Plan plan)
    {
        var isNew = WriteTableIndex(_plans, plan);
        if (isNew)
            ConsumerFormat.WritePlan(_writer, plan);
    }

    private void WriteProgress(Progress progress, MessageRecord[] history)
    {
        var hasSignalFields = progress.SignalDeadline != 0 || progress.Signal is not null;
        var hasDetails =
            progress.Crashes != 0
            || progress.Text is not null
            || progress.Due != 0
            || progress.Lease != 0
            || progress.LeasedAt != 0
            || hasSignalFields;
        // The history may hold the same result or error, which need not be written twice.
        var textIndex = progress.Text is null ? -1 : IndexOfText(history, progress.Text);
        var isTextInHistory = textIndex >= 0;
        _writer.Flags(
            hasDetails,
            progress.MayHaveRun,
            progress.Unfiltered,
            progress.Starting,
            progress.Postponed,
            isTextInHistory,
            progress.Delayed,
            hasSignalFields
        );
        _writer.Byte((byte)progress.Outcome);
        _writer.Unsigned(progress.Attempts);
        if (!hasDetails)
            return;
        _writer.Byte(progress.Crashes);
        if (isTextInHistory)
            _writer.Unsigned(textIndex);
        else
            _writer.Text(progress.Text);
        _writer.Unsigned(progress.Due);
        _writer.Unsigned(progress.Lease);
        _writer.Unsigned(progress.LeasedAt);
        if (!hasSignalFields)
            return;
        _writer.Unsigned(progress.SignalDeadline);
        _writer.Bool(progress.Signal is not null);
        if (progress.Signal is not null)
            ContentFormat.WriteSignal(_writer, progress.Signal);
    }

    private static int IndexOfText(MessageRecord[] history, string text) =>
        Array.FindLastIndex(history, record => record.Text == text);

    private void WriteCheckpoint(Checkpoint checkpoint)
    {
        _writer.Text(checkpoint.Name);
        _writer.Text(checkpoint.Value);
    }

    private void WriteHash(UInt128 hash)
    {
        var upper = (ulong)(hash >> 64);
        var lower = (ulong)hash;
        _writer.Unsigned((long)upper);
        _writer.Unsigned((long)lower);
    }

    /// <summary>
    /// Writes a value's index in one of this commit's tables. It returns true if the value is new to the table, and the
    /// caller must then write the value itself.
    /// </summary>
    private bool WriteTableIndex<T>(CommitTable<T> table, T value)
        where T : notnull
    {
        var index = table.IndexOf(value, out var isNew);
        _writer.Unsigned(index);
        return isNew;
    }
}
