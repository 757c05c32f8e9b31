using Mq.Client.Wire;

namespace Mq.Client;

/// <summary>Calls the routes that control the flow of messages, and the one for a backup.</summary>
internal sealed class OperatorClient(HostConnection host)
{
    public Task CancelAsync(string queue, string id, CancellationToken cancellation = default) =>
        host.SendAsync(HttpMethod.Delete, ApiRoute.ForQueue(queue, "messages", id), body: null, cancellation);

    public Task<CancelAnswer> CancelAsync(string queue, CancelRequest request, CancellationToken cancellation = default)
    {
        var body = HostConnection.Json(request, WireJson.Api.CancelRequest);
        return host.PostAsync(ApiRoute.ForQueue(queue, "cancel"), body, WireJson.Api.CancelAnswer, cancellation);
    }

    public Task<RetryAnswer> RetryAsync(string queue, RetryNowRequest request, CancellationToken cancellation = default)
    {
        var body = HostConnection.Json(request, WireJson.Api.RetryNowRequest);
        return host.PostAsync(ApiRoute.ForQueue(queue, "retry"), body, WireJson.Api.RetryAnswer, cancellation);
    }

    /// <summary>Redrives dead letters. A null <paramref name="timeout"/> waits for room for ever.</summary>
    public Task<RedriveAnswer> RedriveAsync(
        string queue,
        SelectionRequest selection,
        TimeSpan? timeout,
        CancellationToken cancellation = default
    )
    {
        var body = HostConnection.Json(selection, WireJson.Api.SelectionRequest);
        var route = ApiRoute.ForQueue(queue, "redrive").WithTimeout(timeout);
        return host.PostAsync(route, body, WireJson.Api.RedriveAnswer, cancellation);
    }

    public Task<PurgeAnswer> PurgeAsync(
        string queue,
        SelectionRequest selection,
        CancellationToken cancellation = default
    )
    {
        var body = HostConnection.Json(selection, WireJson.Api.SelectionRequest);
        return host.PostAsync(ApiRoute.ForQueue(queue, "purge"), body, WireJson.Api.PurgeAnswer, cancellation);
    }

    /// <summary>Adds or replaces a pull or signal consumer.</summary>
    public Task AddConsumerAsync(
        string queue,
        string consumer,
        ConsumerRequest request,
        CancellationToken cancellation = default
    )
    {
        var route = ApiRoute.ForQueue(queue, "consumers", consumer);
        var body = HostConnection.Json(request, WireJson.Api.ConsumerRequest);
        return host.SendAsync(HttpMethod.Put, route, body, cancellation);
    }

    /// <summary>Removes a consumer. With <paramref name="skip"/>, its dependents go on without it.</summary>
    public Task RemoveConsumerAsync(string queue, string consumer, bool skip, CancellationToken cancellation = default)
    {
        var route = ApiRoute.ForQueue(queue, "consumers", consumer).WithFlag("skip", skip);
        return host.SendAsync(HttpMethod.Delete, route, body: null, cancellation);
    }

    public Task SetPausedAsync(string queue, string consumer, bool paused, CancellationToken cancellation = default)
    {
        var route = ApiRoute.ForQueue(queue, "consumers", consumer, paused ? "pause" : "resume");
        return host.SendAsync(HttpMethod.Post, route, body: null, cancellation);
    }

    /// <summary>Writes a consistent copy of the host's SQLite store to <paramref name="output"/>.</summary>
    public Task DownloadBackupAsync(Stream output, CancellationToken cancellation = default) =>
        host.DownloadAsync(ApiRoute.At("v1/backup"), output, cancellation);
}
