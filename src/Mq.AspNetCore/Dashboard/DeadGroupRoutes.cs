using System.Runtime.CompilerServices;
using Mq.AspNetCore.OpenApi;
using Mq.AspNetCore.Routes;
using Mq.Client.Wire;

namespace Mq.AspNetCore.Dashboard;

/// <summary>Counts and redrives dead letters by consumer and error, so that no client has to fetch them all.</summary>
internal static class DeadGroupRoutes
{
    // Small enough that the queue goes on working between pages.
    private const int Page = 1000;

    public static void Map(RouteGroupBuilder queue, RouteGroupBuilder consumer)
    {
        queue.MapGet("/dead/groups", ListAsync).Called("groupDead", "Counts dead letters by consumer and error.");
        consumer
            .MapPost("/redrive", RedriveAsync)
            .Called("redriveGroup", "Redrives the dead letters that failed at a consumer, or one group of them.");
    }

    private static async Task<DeadGroupsAnswer> ListAsync(
        string queue,
        ServedQueues queues,
        CancellationToken cancellation
    )
    {
        var consumers = new Dictionary<string, DeadAtConsumer>();
        await foreach (var (id, consumer, error) in FailuresAsync(queues[queue], cancellation))
        {
            if (!consumers.TryGetValue(consumer, out var dead))
                consumers.Add(consumer, dead = new DeadAtConsumer(consumer));
            dead.Add(id, error);
        }
        return new DeadGroupsAnswer(consumers.Values.OrderByDescending(dead => dead.Count));
    }

    private static async Task<RedriveAnswer> RedriveAsync(
        string queue,
        string consumer,
        string? group,
        string? timeout,
        ServedQueues queues,
        CancellationToken cancellation
    )
    {
        var patience = Parameters.Timeout(timeout);
        // All are chosen first, so that one that dies again meanwhile is not redriven twice.
        var ids = await FailuresAsync(queues[queue], cancellation)
            .Where(failure =>
                failure.Consumer == consumer && (group is null || DeadGroup.KeyOf(failure.Error) == group)
            )
            .Select(failure => failure.Id)
            .ToListAsync(cancellation);
        RedriveResult total = default;
        foreach (var chunk in ids.Chunk(Limits.BatchMessages))
            total = total.Add(
                total.Remaining > 0
                    ? new RedriveResult(0, chunk.Length)
                    : await queues[queue].RedriveAsync(chunk, patience, cancellation)
            );
        return RedriveAnswer.Of(total);
    }

    private static async IAsyncEnumerable<(MessageId Id, string Consumer, string Error)> FailuresAsync(
        MessageQueue queue,
        [EnumeratorCancellation] CancellationToken cancellation
    )
    {
        MessageId? after = null;
        do
        {
            var page = await queue.ListDeadAsync(Page, after, cancellation);
            foreach (var message in page)
            {
                foreach (var delivery in message.Deliveries.Where(d => d.State == DeliveryState.Failed))
                    yield return (message.Id, delivery.Consumer, delivery.Error ?? "");
            }
            after = page.Count == Page ? page[^1].Id : null;
        } while (after is not null);
    }
}
