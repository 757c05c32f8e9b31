using Mq.AspNetCore.OpenApi;
using Mq.AspNetCore.Requests;
using Mq.Client.Wire;

namespace Mq.AspNetCore.Routes;

/// <summary>The routes of a pull consumer's workers.</summary>
internal static class WorkerRoutes
{
    public static void Map(RouteGroupBuilder consumer)
    {
        consumer.MapPost("/take", TakeAsync).WithNameAndSummary("take", "Leases ready deliveries.");
        consumer.MapGet("/peek", PeekAsync).WithNameAndSummary("peek", "Shows what would be taken next.");
        consumer.MapPost("/ack", AckAsync).WithNameAndSummary("ack", "Records successes.");
        consumer.MapPost("/nack", NackAsync).WithNameAndSummary("nack", "Records failed attempts.");
        consumer
            .MapPost("/postpone", PostponeAsync)
            .WithNameAndSummary("postpone", "Hands deliveries back for a time, using no attempt.");
        consumer.MapPost("/renew", RenewAsync).WithNameAndSummary("renew", "Starts the leases' time again.");
    }

    private static async Task<TakeResult> TakeAsync(
        string queue,
        string consumer,
        string? max,
        string? timeout,
        ServedQueues queues,
        CancellationToken cancellation
    )
    {
        var worker = queues[queue].Pull(consumer);
        var count = Parameters.Max(max) ?? 1;
        using var wait = queues.BeginWait(Parameters.Timeout(timeout), cancellation);
        // The server would be gone before the worker could acknowledge what it took now.
        if (queues.Stopping.IsCancellationRequested)
            throw StoppableWait.Refusal();
        var taking = worker.DrainAsync(count, wait.Timeout ?? Timeout.InfiniteTimeSpan, wait.Token);
        return new TakeResult(await wait.RefuseIfStopped(taking));
    }

    private static async Task<TakeResult> PeekAsync(
        string queue,
        string consumer,
        string? max,
        ServedQueues queues,
        CancellationToken cancellation
    )
    {
        var worker = queues[queue].Pull(consumer);
        var count = Parameters.Max(max) ?? 1;
        return new TakeResult(await worker.PeekAsync(count, cancellation));
    }

    private static async Task<LeasesAnswer> AckAsync(
        string queue,
        string consumer,
        JsonBody<LeasesRequest> body,
        ServedQueues queues
    )
    {
        var worker = queues[queue].Pull(consumer);
        var stale = await worker.AckAsync(body.Value.Items.Select(AckOf));
        return new LeasesAnswer(stale);
    }

    private static async Task<LeasesAnswer> NackAsync(
        string queue,
        string consumer,
        JsonBody<LeasesRequest> body,
        ServedQueues queues
    )
    {
        var worker = queues[queue].Pull(consumer);
        var stale = await worker.NackAsync(body.Value.Items.Select(NackOf));
        return new LeasesAnswer(stale);
    }

    private static async Task<LeasesAnswer> PostponeAsync(
        string queue,
        string consumer,
        JsonBody<LeasesRequest> body,
        ServedQueues queues
    )
    {
        var worker = queues[queue].Pull(consumer);
        var stale = await worker.PostponeAsync(body.Value.Items.Select(PostponementOf));
        return new LeasesAnswer(stale);
    }

    private static async Task<LeasesAnswer> RenewAsync(
        string queue,
        string consumer,
        JsonBody<LeasesRequest> body,
        ServedQueues queues
    )
    {
        var worker = queues[queue].Pull(consumer);
        var stale = await worker.RenewAsync(body.Value.Items.Select(item => item.Lease));
        return new LeasesAnswer(stale);
    }

    private static Ack AckOf(LeaseItem item) => new(item.Lease, item.Result);

    private static Nack NackOf(LeaseItem item) =>
        new(item.Lease, item.Error ?? item.Result, item.Permanent, RetryAfterOf(item)) { Detail = item.Detail };

    private static Postponement PostponementOf(LeaseItem item)
    {
        var retryAfter = RetryAfterOf(item);
        if (retryAfter is null)
            throw new MqException(MqError.Invalid, "Each item needs a retryAfter, such as \"5m\".");
        return new Postponement(item.Lease, retryAfter.Value);
    }

    private static TimeSpan? RetryAfterOf(LeaseItem item) => Parameters.Duration("retryAfter", item.RetryAfter);
}
