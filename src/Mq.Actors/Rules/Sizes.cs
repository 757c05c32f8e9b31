using System.Text;

namespace Mq.Rules;

/// <summary>
/// The one estimate of what things take in a commit or an answer, in bytes. Commits are cut by it, snapshots are
/// spaced by it, and answers are bounded by it.
/// </summary>
internal static class Sizes
{
    /// <summary>One answer stops growing at this size, whatever its <c>max</c>.</summary>
    public const int AnswerBytes = 16 << 20;

    /// <summary>A record's kind, time, id and numbers.</summary>
    public const int RecordBytes = 16;

    public const int DedupeKeyBytes = RecordBytes + HashBytes;

    private const int HashBytes = 16;
    private const int ProgressBytes = 4;

    // An audit entry as JSON, apart from its error or result.
    private const int EntryBytes = 256;

    public static int Of(Record record) => WithoutOperator(record) + Of(record.By);

    /// <summary>What a snapshot writes for a message.</summary>
    public static int InSnapshot(StoredMessage message) =>
        InSnapshot(OfAcceptance(message.Content, message.Size), message.Cells.Length, message.History);

    public static long Of(PulledDelivery delivery)
    {
        var size = delivery.Message.Size;
        if (delivery.Results.Count > 0)
            size += delivery.Results.Values.Sum(Of);
        return size;
    }

    public static long Of(MessageReport report) => report.Message.Size + report.History.Sum(Of);

    private static int WithoutOperator(Record record) =>
        record switch
        {
            AttemptFailed failure => RecordBytes + Of(failure.Error) + Of(failure.Detail),
            DeliveryClosed closed => RecordBytes + Of(closed.Unreadable),
            DeliverySignalled { Signal: var signal } => RecordBytes
                + Of(signal.Result)
                + Of(signal.Error)
                + Of(signal.By),
            DeliveryRecord change => RecordBytes + Of(change.Text),
            MessageAccepted accepted => OfAcceptance(accepted.Content, accepted.Content.Size),
            SnapshotMessage message => InSnapshot(Of(message.Accepted), message.Deliveries.Length, message.History),
            SnapshotDedupeKey => DedupeKeyBytes,
            BatchAccepted batch => RecordBytes + Of(batch.Sequence.Producer) + (batch.Duplicates.Length * RecordBytes),
            CheckpointSaved saved => RecordBytes + Of(saved.Checkpoint),
            SourceProblemMet met => RecordBytes + Of(met.Problem.Detail),
            SnapshotBegan began => RecordBytes + began.Checkpoints.Sum(Of),
            SnapshotSchedule schedule => RecordBytes + Of(schedule.State),
            _ => RecordBytes,
        };

    private static long Of(AuditEntry entry) =>
        EntryBytes + Of(entry.Error) + Of(entry.Detail) + Of(entry.Result) + Of(entry.By);

    private static int OfAcceptance(Message content, int size) => RecordBytes + size + (content.Trace?.Length ?? 0);

    // A delivery's result or error is written once, in the history.
    private static int InSnapshot(int acceptance, int deliveries, History? history) =>
        RecordBytes + acceptance + (deliveries * ProgressBytes) + (history?.Bytes ?? 0);

    private static int Of(StoredSchedule schedule) =>
        sizeof(long) * ((2 * schedule.Passed.Spans.Count) + schedule.Held.Count + schedule.Runs.Count);

    private static int Of(Checkpoint checkpoint) => Of(checkpoint.Name) + Of(checkpoint.Value);

    private static int Of(string? text) => text is null ? 0 : Encoding.UTF8.GetByteCount(text);
}
