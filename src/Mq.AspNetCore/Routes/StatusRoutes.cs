using Mq.AspNetCore.OpenApi;
using Mq.AspNetCore.Routes.Trends;
using Mq.Client.Wire;
using Mq.Cluster;

namespace Mq.AspNetCore.Routes;

/// <summary>The routes that change nothing: status, rates, trends, one message, and dead letters.</summary>
internal static class StatusRoutes
{
    public static void Map(IEndpointRouteBuilder root, RouteGroupBuilder queue, StatusSampler sampler)
    {
        root.MapGet("/v1/queues", ListQueuesAsync).WithNameAndSummary("listQueues", "The status of every queue.");
        root.MapGet("/v1/rates", () => new RatesAnswer(sampler.Rates))
            .WithNameAndSummary("rates", "Each queue's rates over the last five seconds.")
            .WithTags(RouteNames.GeneralTag);
        root.MapGet("/v1/cluster", GetCluster)
            .WithNameAndSummary("getCluster", "The nodes, and where each partition runs.")
            .WithTags(RouteNames.GeneralTag);
        queue
            .MapGet("", GetQueueAsync)
            .WithNameAndSummary("getQueue", "Depth, totals and each consumer's counts.")
            .WithTags(RouteNames.GeneralTag);
        queue
            .MapGet("/trends/{range}", (string queue, string range, ServedQueues queues) =>
                sampler.TrendsOf(queues[queue], TrendRange.Named(range))
            )
            .WithNameAndSummary("getTrends", "Depth, throughput, failures and latency over the last 5m, 1h or 1d.")
            .WithTags(RouteNames.GeneralTag);
        queue
            .MapGet("/messages/{id}", GetMessageAsync)
            .WithNameAndSummary("getMessage", "One message with its deliveries and history.")
            .WithTags(RouteNames.GeneralTag);
        queue.MapGet("/dead", ListDeadAsync).WithNameAndSummary("listDead", "A page of dead letters.");
    }

    /// <summary>Looks a message up, and throws if there is none.</summary>
    public static async Task<MessageReport> RequireMessageAsync(
        MessageQueue queue,
        string id,
        CancellationToken cancellation
    )
    {
        if (MessageId.TryParse(id, out var messageId))
        {
            var report = await queue.GetMessageAsync(messageId, cancellation);
            if (report is not null)
                return report;
        }
        throw new MqException(
            MqError.NotFound,
            $"Queue '{queue.Name}' has no message '{id}'. The id is wrong, or older than audit.keep."
        );
    }

    private static async Task<QueuesAnswer> ListQueuesAsync(ServedQueues queues, CancellationToken cancellation)
    {
        var statuses = await Task.WhenAll(queues.All.Select(queue => queues.StatusAsync(queue, cancellation)));
        return new QueuesAnswer(statuses, queues.Stranded);
    }

    private static ClusterStatus GetCluster(ServedQueues queues) =>
        queues.ClusterStatus ?? throw new MqException(MqError.NotFound, "This host is not in a cluster.");

    private static Task<QueueAnswer> GetQueueAsync(string queue, ServedQueues queues, CancellationToken cancellation) =>
        queues.StatusAsync(queues[queue], cancellation);

    private static async Task<MessageAnswer> GetMessageAsync(
        string queue,
        string id,
        ServedQueues queues,
        CancellationToken cancellation
    )
    {
        var report = await RequireMessageAsync(queues[queue], id, cancellation);
        return MessageAnswer.Of(report);
    }

    private static async Task<DeadAnswer> ListDeadAsync(
        string queue,
        string? max,
        string? after,
        ServedQueues queues,
        CancellationToken cancellation
    )
    {
        var pageSize = Parameters.Max(max) ?? Parameters.DefaultPageSize;
        var target = queues[queue];
        MessageId? afterId = after is null ? null : Parameters.Id(after);
        var page = await target.ListDeadAsync(pageSize, afterId, cancellation);
        var next = page.Count == pageSize ? page[^1].Id.ToString() : null;
        return new DeadAnswer(page.Select(MessageAnswer.Of), next);
    }
}
