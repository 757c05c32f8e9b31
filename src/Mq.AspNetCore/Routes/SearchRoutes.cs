using System.ComponentModel;
using Mq.AspNetCore.OpenApi;
using Mq.AspNetCore.Requests;
using Mq.Client.Wire;

namespace Mq.AspNetCore.Routes;

/// <summary>The routes that find messages.</summary>
internal static class SearchRoutes
{
    private delegate Task<T> Search<T>(
        MessageQueue queue,
        MessageQuery query,
        PageOptions page,
        CancellationToken token
    );

    public static void Map(RouteGroupBuilder queue)
    {
        Map(queue, "/messages", FindAsync).WithNameAndSummary("findMessages", "A page of the messages that match.");
        Map(queue, "/messages/ids", FindIdsAsync)
            .WithNameAndSummary("findMessageIds", "A page of the ids of the messages that match.");
    }

    private static async Task<FoundAnswer> FindAsync(
        MessageQueue queue,
        MessageQuery query,
        PageOptions page,
        CancellationToken cancellation
    ) => FoundAnswer.Of(await queue.FindAsync(query, page, cancellation));

    private static async Task<FoundIdsAnswer> FindIdsAsync(
        MessageQueue queue,
        MessageQuery query,
        PageOptions page,
        CancellationToken cancellation
    ) => FoundIdsAnswer.Of(await queue.FindIdsAsync(query, page, cancellation));

    // A filter that was passed over would find too much, and the caller may act on all of it.
    private static RouteHandlerBuilder Map<T>(RouteGroupBuilder group, string path, Search<T> search) =>
        group.MapGet(path, HandlerOf(search)).WithMetadata(new OnlyKnownParameters()).WithTags(nameof(SearchRoutes));

    private static Delegate HandlerOf<T>(Search<T> search) =>
        async (
            string queue,
            string? state,
            [Description("Has an unfinished or failed delivery at this consumer, or one as delivery says.")]
                string? consumer,
            string? delivery,
            [Description("Has a failed delivery whose error differs from this only in numbers and ids.")] string? error,
            [Description("Has exactly this key.")] string? key,
            [Description("Is of exactly this group.")] string? group,
            string[]? header,
            string? contains,
            string? since,
            string? until,
            string? max,
            string? after,
            [Description("Ends the page after this long, even if it is empty. By default 30s.")] string? timeout,
            ServedQueues queues,
            CancellationToken cancellation
        ) =>
        {
            var query = new MessageQuery
            {
                State = SearchParameters.State(state),
                Consumer = consumer,
                Delivery = SearchParameters.Delivery(delivery),
                Error = error,
                Key = key,
                Group = group,
                Headers = SearchParameters.Headers(header),
                Contains = contains,
                Since = Parameters.Since(since),
                Until = Parameters.Until(until),
            };
            using var wait = queues.BeginWait(Parameters.Timeout(timeout), cancellation);
            var page = new PageOptions
            {
                Max = Parameters.Max(max) ?? Parameters.DefaultPageSize,
                After = after,
                Timeout = wait.Timeout,
            };
            return await wait.RefuseIfStopped(search(queues[queue], query, page, wait.Token));
        };
}
