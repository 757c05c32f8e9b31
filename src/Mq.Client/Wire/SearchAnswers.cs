namespace Mq.Client.Wire;

/// <summary>A page of the messages that a search has found.</summary>
/// <param name="Messages">Converted one by one as they are written.</param>
/// <param name="Progress">The share that has been looked at, from 0 to 1.</param>
/// <param name="Next">The <c>after</c> of the next page, unless no message is left to look at.</param>
internal sealed record FoundAnswer(IEnumerable<MessageAnswer> Messages, double Progress, string? Next = null)
{
    public static FoundAnswer Of(SearchPage<MessageReport> page) =>
        new(page.Items.Select(MessageAnswer.Of), page.Progress, page.Next);

    public SearchPage<MessageReport> ToPage() => new([.. Messages.Select(one => one.ToReport())], Next, Progress);
}

/// <summary>As <see cref="FoundAnswer"/>, with only the ids.</summary>
internal sealed record FoundIdsAnswer(IEnumerable<string> Ids, double Progress, string? Next = null)
{
    public static FoundIdsAnswer Of(SearchPage<MessageId> page) =>
        new(page.Items.Select(id => id.ToString()), page.Progress, page.Next);

    public SearchPage<MessageId> ToPage() => new([.. Ids.Select(Parameters.Id)], Next, Progress);
}
