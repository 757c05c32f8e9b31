namespace Mq.Client.Wire;

/// <summary>The confirmation of a batch.</summary>
/// <param name="Ids">In the batch's order.</param>
/// <param name="Duplicates">The indexes of messages that were known already, if any.</param>
internal sealed record BatchAnswer(string[] Ids, List<int>? Duplicates)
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
}
