using Mq.AspNetCore.OpenApi;
using Mq.AspNetCore.Requests;
using Mq.Client.Wire;

namespace Mq.AspNetCore.Routes;

/// <summary>The routes of a pull consumer's workers.</summary>
internal static class WorkerRoutes
{
    public static void Map(RouteGroupBuilder consumer)
    {
        consumer.MapPost("/take", TakeAsync).Called("take", "Leases ready deliveries.");
        consumer.MapGet("/peek", PeekAsync).Called("peek", "Shows what would be taken next.");
        consumer.MapPost("/ack", AckAsync).Called("ack", "Records successes.");
        consumer.MapPost("/nack", NackAsync).Called("nack", "Records failed attempts.");
        consumer
            .MapPost("/postpone", PostponeAsync)
            .Called("postpone", "Hands deliveries back for a time, using no attempt.");
        consumer.MapPost("/renew", RenewAsync).Called("renew", "Starts the leases' time again.");
    }

    private static async Task<TakeAnswer> TakeAsync(
        string queue,
        string consumer,
        string? max,
        string? timeout,
        ServedQueues queues,
        CancellationToken cancellation
    ) =>
        TakeAnswer.Of(
            await queues[queue]
                .Pull(consumer)
                .DrainAsync(
                    Parameters.Max(max) ?? 1,
                    Parameters.Timeout(timeout) ?? Timeout.InfiniteTimeSpan,
                    cancellation
                )
        );

    private static async Task<TakeAnswer> PeekAsync(
        string queue,
        string consumer,
        string? max,
        ServedQueues queues,
        CancellationToken cancellation
    ) => TakeAnswer.Of(await queues[queue].Pull(consumer).PeekAsync(Parameters.Max(max) ?? 1, cancellation));

    private static async Task<LeasesAnswer> AckAsync(
        string queue,
        string consumer,
        JsonBody<LeasesRequest> body,
        ServedQueues queues
    ) =>
        new(
            await queues[queue]
                .Pull(consumer)
                .AckAsync(body.Value.Items.Select(item => new Ack(item.Lease, item.Result)))
        );

    private static async Task<LeasesAnswer> NackAsync(
        string queue,
        string consumer,
        JsonBody<LeasesRequest> body,
        ServedQueues queues
    ) =>
        new(
            await queues[queue]
                .Pull(consumer)
                .NackAsync(
                    body.Value.Items.Select(item => new Nack(
                        item.Lease,
                        item.Error ?? item.Result,
                        item.Permanent,
                        Parameters.Duration("retryAfter", item.RetryAfter)
                    ))
                )
        );

    private static async Task<LeasesAnswer> PostponeAsync(
        string queue,
        string consumer,
        JsonBody<LeasesRequest> body,
        ServedQueues queues
    ) => new(await queues[queue].Pull(consumer).PostponeAsync(body.Value.Items.Select(PostponementOf)));

    private static Postponement PostponementOf(LeaseItem item) =>
        new(
            item.Lease,
            Parameters.Duration("retryAfter", item.RetryAfter)
                ?? throw new MqException(MqError.Invalid, "Each item needs a retryAfter, such as \"5m\".")
        );

    private static async Task<LeasesAnswer> RenewAsync(
        string queue,
        string consumer,
        JsonBody<LeasesRequest> body,
        ServedQueues queues
    ) => new(await queues[queue].Pull(consumer).RenewAsync(body.Value.Items.Select(item => item.Lease)));
}
