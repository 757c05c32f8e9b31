using System.Globalization;
using Mq.Client.Wire;

namespace Mq.Client.Http;

/// <summary>A worker's end of a pull consumer, over HTTP.</summary>
internal sealed class RemotePullConsumer(ApiConnection connection, string queue, string consumer) : IPullConsumer
{
    /// <summary>
    /// The longest that one take waits. Aborting a take could lose the leases in its answer, so a caller that cancels
    /// waits for it to end.
    /// </summary>
    public static readonly TimeSpan LongestTake = TimeSpan.FromSeconds(1);

    private readonly ApiRoute _consumer = ApiRoute.ForQueue(queue, "consumers", consumer);

    public async Task<IReadOnlyList<PulledDelivery>> DrainAsync(
        int max,
        TimeSpan timeout = default,
        CancellationToken cancellationToken = default
    )
    {
        Require.Count("max", max);
        var deadline = Deadline.After(timeout);
        var retries = connection.CreateRetries();
        while (true)
        {
            cancellationToken.ThrowIfCancellationRequested();
            try
            {
                var wait = deadline.RemainingUpTo(LongestTake);
                var (deliveries, _) = await TakeOnceAsync(max, wait, CancellationToken.None).ConfigureAwait(false);
                if (deliveries.Count > 0 || deadline.HasPassed)
                    return deliveries;
                retries.Reset();
            }
            catch (MqException e) when (RequestErrors.IsTransient(e) && !deadline.HasPassed && retries.AllowsRetry())
            {
                await retries.PauseAsync(cancellationToken).ConfigureAwait(false);
            }
        }
    }

    /// <summary>Makes one try. It also returns how long the leases last, by the host's clock.</summary>
    public async Task<(List<PulledDelivery> Deliveries, TimeSpan? Lease)> TakeOnceAsync(
        int max,
        TimeSpan wait,
        CancellationToken abort
    )
    {
        var route = RouteOf("take").With("max", max.ToString(CultureInfo.InvariantCulture)).WithTimeout(wait);
        var request = new ApiRequest(HttpMethod.Post, route);
        var answer = await connection.SendOnceAsync(request, WireJson.Api.TakeAnswer, abort).ConfigureAwait(false);
        return (DeliveriesOf(answer), Parameters.Duration("expiresIn", answer.ExpiresIn));
    }

    public async Task<IReadOnlyList<PulledDelivery>> PeekAsync(
        int max = 1,
        CancellationToken cancellationToken = default
    )
    {
        Require.Count("max", max);
        var route = RouteOf("peek").With("max", max.ToString(CultureInfo.InvariantCulture));
        var answer = await connection.GetAsync(route, WireJson.Api.TakeAnswer, cancellationToken).ConfigureAwait(false);
        return DeliveriesOf(answer);
    }

    public Task<IReadOnlyList<string>> AckAsync(IEnumerable<Ack> items) => SendAsync("ack", items.Select(LeaseItem.Of));

    public Task<IReadOnlyList<string>> NackAsync(IEnumerable<Nack> items) =>
        SendAsync("nack", items.Select(LeaseItem.Of));

    public Task<IReadOnlyList<string>> PostponeAsync(IEnumerable<Postponement> items) =>
        SendAsync("postpone", items.Select(LeaseItem.Of));

    public Task<IReadOnlyList<string>> RenewAsync(IEnumerable<string> leases) =>
        SendAsync("renew", leases.Select(LeaseItem.Of), isRepeatable: true);

    /// <summary>
    /// Makes one try of an ack, nack, postpone or renew, and returns the leases that were no longer open.
    /// </summary>
    public async Task<IReadOnlyList<string>> SendOnceAsync(
        string action,
        IEnumerable<LeaseItem> items,
        CancellationToken abort
    )
    {
        var json = await connection.SendOnceAsync(RequestOf(action, items), abort).ConfigureAwait(false);
        return connection.Parse(json, WireJson.Api.LeasesAnswer).Stale;
    }

    public RetrySchedule CreateRetries() => connection.CreateRetries();

    /// <summary>A missing queue or route is not found either, but its error does not name the consumer.</summary>
    public bool WasRemoved(MqException error) =>
        error.Error == MqError.NotFound && error.Message.Contains($"consumer '{consumer}'", StringComparison.Ordinal);

    private static List<PulledDelivery> DeliveriesOf(TakeAnswer answer)
    {
        Require.That(answer.Deliveries is not null, "The server's answer has no deliveries. Check the client's Url.");
        return [.. answer.Deliveries.Select(delivery => delivery.ToDelivery())];
    }

    /// <summary>
    /// The repeat of an outcome that was stored would call its lease stale, so only a renewal is repeated.
    /// </summary>
    private async Task<IReadOnlyList<string>> SendAsync(
        string action,
        IEnumerable<LeaseItem> items,
        bool isRepeatable = false
    )
    {
        var request = RequestOf(action, items) with { IsRepeatable = isRepeatable };
        var json = await connection.SendAsync(request).ConfigureAwait(false);
        return connection.Parse(json, WireJson.Api.LeasesAnswer).Stale;
    }

    private ApiRequest RequestOf(string action, IEnumerable<LeaseItem> items)
    {
        var body = new LeasesRequest { Items = [.. items] };
        Require.That(body.Items.All(item => item.Lease is not null), "Each item needs a lease.");
        return ApiRequest.Post(RouteOf(action), body, WireJson.Api.LeasesRequest);
    }

    private ApiRoute RouteOf(string action) => _consumer with { Path = $"{_consumer.Path}/{action}" };
}
