namespace Mq.Rules;

/// <summary>
/// A numbered batch's receipts, to and from its record. The messages that a batch stores get consecutive ids, so only
/// the first of those and the duplicates are written.
/// </summary>
internal static class BatchReceipts
{
    public static BatchAccepted ToRecord(long now, BatchSequence sequence, MessageId firstId, Receipt[] receipts)
    {
        var duplicates = new List<DuplicateInBatch>();
        for (var i = 0; i < receipts.Length; i++)
        {
            if (receipts[i].Duplicate)
                duplicates.Add(new DuplicateInBatch(i, receipts[i].Id));
        }
        return new BatchAccepted(now, sequence, firstId, receipts.Length, [.. duplicates]);
    }

    public static Receipt[] Of(BatchAccepted batch)
    {
        var receipts = new Receipt[batch.Messages];
        foreach (var (index, original) in batch.Duplicates)
            receipts[index] = new Receipt(original, Duplicate: true);
        var number = batch.FirstId.Number;
        for (var i = 0; i < receipts.Length; i++)
        {
            if (receipts[i].Duplicate)
                continue;
            receipts[i] = new Receipt(new MessageId(batch.FirstId.Origin, number), Duplicate: false);
            number++;
        }
        return receipts;
    }
}
