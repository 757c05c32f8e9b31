using Mq.Client.Wire;

namespace Mq.Client;

/// <summary>
/// Calls the routes of one pull consumer's workers. A <c>max</c> is text as the user gave it, which the host checks.
/// </summary>
internal sealed class WorkerClient(HostConnection host, string queue, string consumer)
{
    /// <summary>Leases ready deliveries. A null <paramref name="timeout"/> waits for ever.</summary>
    public Task<TakeAnswer> TakeAsync(string? max, TimeSpan? timeout, CancellationToken cancellation = default)
    {
        var route = RouteOf("take").With("max", max).WithTimeout(timeout);
        return host.PostAsync(route, body: null, WireJson.Api.TakeAnswer, cancellation);
    }

    public Task<TakeAnswer> PeekAsync(string? max, CancellationToken cancellation = default) =>
        host.GetAsync(RouteOf("peek").With("max", max), WireJson.Api.TakeAnswer, cancellation);

    public Task<LeasesAnswer> AckAsync(IEnumerable<LeaseItem> items, CancellationToken cancellation = default) =>
        PostLeasesAsync("ack", items, cancellation);

    public Task<LeasesAnswer> NackAsync(IEnumerable<LeaseItem> items, CancellationToken cancellation = default) =>
        PostLeasesAsync("nack", items, cancellation);

    public Task<LeasesAnswer> PostponeAsync(IEnumerable<LeaseItem> items, CancellationToken cancellation = default) =>
        PostLeasesAsync("postpone", items, cancellation);

    public Task<LeasesAnswer> RenewAsync(IEnumerable<LeaseItem> items, CancellationToken cancellation = default) =>
        PostLeasesAsync("renew", items, cancellation);

    private Task<LeasesAnswer> PostLeasesAsync(
        string action,
        IEnumerable<LeaseItem> items,
        CancellationToken cancellation
    )
    {
        var body = HostConnection.Json(new LeasesRequest { Items = [.. items] }, WireJson.Api.LeasesRequest);
        return host.PostAsync(RouteOf(action), body, WireJson.Api.LeasesAnswer, cancellation);
    }

    private ApiRoute RouteOf(string action) => ApiRoute.ForQueue(queue, "consumers", consumer, action);
}
