namespace Mq.Client.Wire;

/// <summary>The confirmation of a batch.</summary>
/// <param name="Ids">In the batch's order.</param>
/// <param name="Duplicates">The indexes of messages that were known already, if any.</param>
/// <param name="State">The state of a batch's only message, after a wait until processed.</param>
/// <param name="Results">That message's results, if its state is final.</param>
internal sealed record BatchAnswer(
    string[] Ids,
    List<int>? Duplicates,
    MessageState? State = null,
    IReadOnlyDictionary<string, string>? Results = null
)
{
    public static BatchAnswer Of(IReadOnlyList<Receipt> receipts)
    {
        var ids = new string[receipts.Count];
        List<int>? duplicates = null;
        for (var i = 0; i < ids.Length; i++)
        {
            ids[i] = receipts[i].Id.ToString();
            if (receipts[i].Duplicate)
            {
                duplicates ??= [];
                duplicates.Add(i);
            }
        }
        return new BatchAnswer(ids, duplicates);
    }

    /// <summary>The answer to a batch of <paramref name="count"/> messages, which the server has stored.</summary>
    public Receipt[] ToReceipts(int count)
    {
        if (Ids?.Length != count)
            throw NotOneIdEach();
        var receipts = new Receipt[count];
        for (var i = 0; i < count; i++)
        {
            if (!MessageId.TryParse(Ids[i], out var id))
                throw NotOneIdEach();
            var isDuplicate = Duplicates?.BinarySearch(i) >= 0;
            receipts[i] = new Receipt(id, isDuplicate, State ?? MessageState.Pending, Results);
        }
        return receipts;
    }

    private static MqException NotOneIdEach() =>
        new(MqError.OutcomeUnknown, "The server's answer does not have an id for each message.");
}
