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

    public const int DedupeKeyBytes = RecordBytes + 16;

    private const int ProgressBytes = 4;

    // An audit entry as JSON, apart from its error or result.
    private const int EntryBytes = 256;

    /// <summary>What a message counts against max-bytes: its body, keys and headers.</summary>
    public static int Of(Message content)
    {
        var size = content.Body.Length + Of(content.Key) + Of(content.DedupeKey);
        if (content.Headers.Count > 0)
            size += content.Headers.Sum(header => Of(header.Key) + Of(header.Value));
        return size;
    }

    public static int Of(Record record) =>
        record switch
        {
            DeliveryRecord r => RecordBytes + Of(r.Text),
            MessageAccepted r => Accepted(r.Content, Of(r.Content)),
            SnapshotMessage r => Carried(Of(r.Accepted), r.Deliveries.Length, r.History),
            SnapshotDedupeKey => DedupeKeyBytes,
            CheckpointSaved r => RecordBytes + Of(r.Checkpoint),
            SnapshotBegan r => RecordBytes + r.Checkpoints.Sum(Of),
            _ => RecordBytes,
        };

    /// <summary>What a snapshot writes for a message.</summary>
    public static int InSnapshot(StoredMessage message) =>
        Carried(Accepted(message.Content, message.Size), message.Cells.Length, message.History);

    public static long Of(PulledDelivery delivery) =>
        Of(delivery.Message) + (delivery.Results.Count == 0 ? 0 : delivery.Results.Values.Sum(Of));

    public static long Of(MessageReport report) =>
        Of(report.Message) + report.History.Sum(entry => (long)EntryBytes + Of(entry.Error) + Of(entry.Result));

    private static int Accepted(Message content, int size) => RecordBytes + size + (content.Trace?.Length ?? 0);

    // A delivery's result or error is written once, in the history.
    private static int Carried(int accepted, int deliveries, History? history) =>
        RecordBytes + accepted + (deliveries * ProgressBytes) + (history?.Bytes ?? 0);

    private static int Of(Checkpoint checkpoint) => Of(checkpoint.Name) + Of(checkpoint.Value);

    private static int Of(string? text) => text is null ? 0 : Encoding.UTF8.GetByteCount(text);
}
