using Mq.EntityFrameworkCore.Storage;

namespace Mq.EntityFrameworkCore.Relay;

/// <summary>The messages that go to a queue in one commit, and the rows that they are from.</summary>
internal sealed class Batch
{
    public List<Message> Messages { get; } = [];

    public BatchManifest Manifest { get; } = new();

    /// <summary>
    /// Takes as many of the first rows as fit. It ends before one that cannot be read, or that
    /// <paramref name="mustWait"/>, so it is empty if that is the first.
    /// </summary>
    public static Batch Of(List<Row> rows, BatchSize size, Func<Row, Message?, bool> mustWait)
    {
        var batch = new Batch();
        var groups = new GroupTally(size.GroupMessages);
        long bytes = 0;
        foreach (var row in rows.Take(size.Messages))
        {
            var message = RowContent.TryRead(row.Content);
            if (message is null || mustWait(row, message))
                break;

            // A message that can never fit goes alone, so that the queue says why.
            bytes += message.Size;
            var fitsGroup = groups.Add(message);
            if (batch.Messages.Count > 0 && (bytes > size.Bytes || !fitsGroup || !batch.Manifest.HasRoom))
                break;
            batch.Messages.Add(message);
            batch.Manifest.Add(row.Key);
        }
        return batch;
    }
}
