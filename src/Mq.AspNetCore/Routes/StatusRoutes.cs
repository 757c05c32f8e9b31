using Mq.AspNetCore.OpenApi;
using Mq.Client.Wire;

namespace Mq.AspNetCore.Routes;

/// <summary>The routes that only look: status, one message, and dead letters.</summary>
internal static class StatusRoutes
{
    public static void Map(IEndpointRouteBuilder root, RouteGroupBuilder queue, RateMeter meter)
    {
        root.MapGet("/v1/queues", ListQueuesAsync).Called("listQueues", "The status of every queue.");
        root.MapGet("/" + RatesAnswer.Path, () => new RatesAnswer(meter.Rates))
            .Called("rates", "Each queue's rates over the last five seconds.");
        root.MapGet("/v1/cluster", (ServedQueues queues) =>
                queues.ClusterStatus ?? throw new MqException(MqError.NotFound, "This host is not in a cluster.")
            )
            .Called("getCluster", "The nodes, and where each partition runs.");
        queue
            .MapGet("", (string queue, ServedQueues queues, CancellationToken cancellation) =>
                queues.StatusAsync(queues[queue], cancellation)
            )
            .Called("getQueue", "Depth, totals and each consumer's counts.");
        queue
            .MapGet(
                "/messages/{id}",
                async (string queue, string id, ServedQueues queues, CancellationToken cancellation) =>
                    MessageAnswer.Of(await FindAsync(queues[queue], id, cancellation))
            )
            .Called("getMessage", "One message with its deliveries and history.");
        queue.MapGet("/dead", ListDeadAsync).Called("listDead", "A page of dead letters.");
    }

    public static async Task<MessageReport> FindAsync(MessageQueue queue, string id, CancellationToken cancellation) =>
        (MessageId.TryParse(id, out var parsed) ? await queue.GetMessageAsync(parsed, cancellation) : null)
        ?? throw new MqException(
            MqError.NotFound,
            $"Queue '{queue.Name}' has no message '{id}'. The id is wrong, or older than audit.keep."
        );

    private static async Task<QueuesAnswer> ListQueuesAsync(ServedQueues queues, CancellationToken cancellation) =>
        new(
            await Task.WhenAll(queues.All.Select(one => queues.StatusAsync(one, cancellation))),
            queues.All.Stranded.Count > 0 ? queues.All.Stranded : null
        );

    private static async Task<DeadAnswer> ListDeadAsync(
        string queue,
        string? max,
        string? after,
        ServedQueues queues,
        CancellationToken cancellation
    )
    {
        var page = Parameters.Max(max) ?? 100;
        var dead = await queues[queue].ListDeadAsync(page, after is null ? null : Parameters.Id(after), cancellation);
        return new DeadAnswer(dead.Select(MessageAnswer.Of), dead.Count == page ? dead[^1].Id.ToString() : null);
    }
}
