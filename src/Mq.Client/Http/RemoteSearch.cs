using Mq.Client.Wire;

namespace Mq.Client.Http;

/// <summary>Searches one queue of a host.</summary>
internal sealed class RemoteSearch(ApiConnection connection, string queue)
{
    // A proxy may end a request that is silent for long.
    private static readonly TimeSpan TimePerRequest = TimeSpan.FromSeconds(10);

    public Task<SearchPage<MessageReport>> FindAsync(
        MessageQuery query,
        PageOptions? page,
        CancellationToken cancellation
    ) => RepeatWhileEmptyAsync(query, page, async options =>
        {
            var route = ApiRoute.ForQueue(queue, "messages").WithSearch(query, options);
            var answer = await connection.GetAsync(route, WireJson.Api.FoundAnswer, cancellation).ConfigureAwait(false);
            return answer.ToPage();
        });

    public Task<SearchPage<MessageId>> FindIdsAsync(
        MessageQuery query,
        PageOptions? page,
        CancellationToken cancellation
    ) => RepeatWhileEmptyAsync(query, page, async options =>
        {
            var route = ApiRoute.ForQueue(queue, "messages", "ids").WithSearch(query, options);
            var answer = await connection
                .GetAsync(route, WireJson.Api.FoundIdsAnswer, cancellation)
                .ConfigureAwait(false);
            return answer.ToPage();
        });

    private static async Task<SearchPage<T>> RepeatWhileEmptyAsync<T>(
        MessageQuery query,
        PageOptions? given,
        Func<PageOptions, Task<SearchPage<T>>> request
    )
    {
        var options = PageOptions.Checked(query, given);
        if (options.Timeout is not null)
            return await request(options).ConfigureAwait(false);
        while (true)
        {
            var page = await request(options with { Timeout = TimePerRequest }).ConfigureAwait(false);
            if (page.Items.Count > 0 || page.Next is null)
                return page;
            options = options with { After = page.Next };
        }
    }
}
