using System.ComponentModel;
using System.Runtime.CompilerServices;
using Mq.AspNetCore.OpenApi;
using Mq.AspNetCore.Routes;
using Mq.Client.Wire;

namespace Mq.AspNetCore.Dashboard;

/// <summary>Counts and redrives dead letters by consumer and error, so that no client has to fetch them all.</summary>
internal static class DeadGroupRoutes
{
    // Small enough that the queue goes on working between pages.
    private const int PageSize = 1000;

    public static void MapList(RouteGroupBuilder queue) =>
        queue
            .MapGet("/dead/groups", ListAsync)
            .WithNameAndSummary("groupDead", "Counts dead letters by consumer and error.");

    public static void MapRedrive(RouteGroupBuilder consumer) =>
        consumer
            .MapPost("/redrive", RedriveAsync)
            .WithNameAndSummary(
                "redriveGroup",
                "Redrives the dead letters that failed at a consumer, or one group of them."
            );

    private static async Task<DeadGroupsAnswer> ListAsync(
        string queue,
        ServedQueues queues,
        CancellationToken cancellation
    )
    {
        var consumers = new Dictionary<string, DeadAtConsumer>();
        await foreach (var failure in ReadFailuresAsync(queues[queue], cancellation))
        {
            if (!consumers.TryGetValue(failure.Consumer, out var deadLetters))
            {
                deadLetters = new DeadAtConsumer(failure.Consumer);
                consumers.Add(failure.Consumer, deadLetters);
            }
            deadLetters.Add(failure.Id, failure.Error, failure.Detail);
        }
        return new DeadGroupsAnswer(consumers.Values.OrderByDescending(dead => dead.Count));
    }

    private static async Task<RedriveAnswer> RedriveAsync(
        string queue,
        string consumer,
        [Description("The key of one group of dead letters.")] string? group,
        string? timeout,
        ServedQueues queues,
        CancellationToken cancellation
    )
    {
        var waitForRoom = Parameters.Timeout(timeout);
        // All are chosen first, so that one that dies again meanwhile is not redriven twice.
        var ids = await ReadFailuresAsync(queues[queue], cancellation)
            .Where(failure => failure.Consumer == consumer)
            .Where(failure => group is null || DeadGroup.KeyOf(failure.Error) == group)
            .Select(failure => failure.Id)
            .ToListAsync(cancellation);

        RedriveResult total = default;
        foreach (var chunk in ids.Chunk(Limits.BatchMessages))
        {
            // Once the queue has had no room in time, the rest is only counted.
            var result =
                total.Remaining > 0
                    ? new RedriveResult(Redriven: 0, Remaining: chunk.Length)
                    : await RedriveChunkAsync(queues, queue, chunk, waitForRoom, cancellation);
            total = total.Add(result);
        }
        return RedriveAnswer.Of(total);
    }

    private static async Task<RedriveResult> RedriveChunkAsync(
        ServedQueues queues,
        string queue,
        MessageId[] ids,
        TimeSpan? timeout,
        CancellationToken cancellation
    )
    {
        using var wait = queues.BeginWait(timeout, cancellation);
        try
        {
            return await queues[queue].RedriveAsync(ids, wait.Timeout, wait.Token);
        }
        catch (OperationCanceledException) when (queues.Stopping.IsCancellationRequested)
        {
            // A refusal would hide that the chunks before this one were redriven.
            return new RedriveResult(Redriven: 0, Remaining: ids.Length);
        }
    }

    private static async IAsyncEnumerable<Failure> ReadFailuresAsync(
        MessageQueue queue,
        [EnumeratorCancellation] CancellationToken cancellation
    )
    {
        MessageId? after = null;
        do
        {
            var page = await queue.ListDeadAsync(PageSize, after, cancellation);
            foreach (var message in page)
            {
                foreach (var delivery in message.Deliveries.Where(d => d.State == DeliveryState.Failed))
                    yield return new Failure(message.Id, delivery.Consumer, delivery.Error ?? "", delivery.Detail);
            }
            after = page.Count == PageSize ? page[^1].Id : null;
        } while (after is not null);
    }

    /// <summary>A failed delivery of a dead letter.</summary>
    private readonly record struct Failure(MessageId Id, string Consumer, string Error, string? Detail);
}
