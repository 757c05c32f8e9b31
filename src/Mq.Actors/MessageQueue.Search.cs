using Mq.Rules;
using Mq.Search;

namespace Mq;

// Finding messages.
public sealed partial class MessageQueue
{
    /// <inheritdoc />
    public Task<SearchPage<MessageReport>> FindAsync(
        MessageQuery query,
        PageOptions? page = null,
        CancellationToken cancellationToken = default
    ) => SearchAsync(query, page, wantsReports: true, hit => hit.Report!, cancellationToken);

    /// <inheritdoc />
    public Task<SearchPage<MessageId>> FindIdsAsync(
        MessageQuery query,
        PageOptions? page = null,
        CancellationToken cancellationToken = default
    ) => SearchAsync(query, page, wantsReports: false, hit => hit.Id, cancellationToken);

    private async Task<SearchPage<T>> SearchAsync<T>(
        MessageQuery query,
        PageOptions? page,
        bool wantsReports,
        Func<SearchHit, T> itemOf,
        CancellationToken cancellationToken
    )
    {
        page = PageOptions.Checked(query, page);
        var engine = await OpenedAsync().WaitAsync(cancellationToken).ConfigureAwait(false);
        var search = new QueueSearch(query, page, wantsReports);
        var hits = await search.RunAsync(engine.Searchable, cancellationToken).ConfigureAwait(false);
        return new SearchPage<T>([.. hits.Items.Select(itemOf)], hits.Next, hits.Progress);
    }
}
