using System.Collections.Concurrent;

namespace Mq.Host.Tests.Cluster.Faults;

/// <summary>Stands between the load and the replicas, and gives each request the token that it needs.</summary>
internal sealed class LoadBalancer(Application application)
    : DelegatingHandler(new SocketsHttpHandler { UseProxy = false })
{
    private volatile CancellationTokenSource _underWay = new();
    private volatile Watch? _watch;

    /// <summary>Drops the requests under way, since every caller soon waits for a replica that hangs.</summary>
    public Task DropRequestsAsync() => Interlocked.Exchange(ref _underWay, new()).CancelAsync();

    /// <summary>
    /// Returns how many publishes and orders began during <paramref name="action"/>, and those that were not
    /// confirmed.
    /// </summary>
    public async Task<(int Count, string[] Failures)> WatchPublishesAsync(Func<Task> action)
    {
        var watch = new Watch();
        _watch = watch;
        await action();
        _watch = null;
        var failures = await Task.WhenAll(watch.Publishes);
        return (failures.Length, [.. failures.OfType<string>()]);
    }

    protected override Task<HttpResponseMessage> SendAsync(
        HttpRequestMessage request,
        CancellationToken cancellationToken
    )
    {
        var route = request.RequestUri!.Segments[^1];
        var isWork = route is "take" or "ack" or "nack";
        request.Headers.Authorization = new("Bearer", isWork ? application.WorkerToken : Application.OperatorToken);
        var answer = ForwardAsync(request, cancellationToken);
        if (request.Method == HttpMethod.Post && !isWork)
            _watch?.Publishes.Enqueue(FailureOfAsync(request.RequestUri, answer));
        return answer;
    }

    protected override void Dispose(bool disposing)
    {
        _underWay.Dispose();
        base.Dispose(disposing);
    }

    private static async Task<string?> FailureOfAsync(Uri url, Task<HttpResponseMessage> answer)
    {
        try
        {
            var response = await answer;
            return response.IsSuccessStatusCode ? null : $"{DateTime.UtcNow:HH:mm:ss.fff} {url}: {response.StatusCode}";
        }
        catch (Exception e)
        {
            return $"{DateTime.UtcNow:HH:mm:ss.fff} {url}: {e.Message}";
        }
    }

    private async Task<HttpResponseMessage> ForwardAsync(HttpRequestMessage request, CancellationToken cancellation)
    {
        using var either = CancellationTokenSource.CreateLinkedTokenSource(cancellation, _underWay.Token);
        return await base.SendAsync(request, either.Token);
    }

    private sealed class Watch
    {
        public ConcurrentQueue<Task<string?>> Publishes { get; } = [];
    }
}
