using System.Collections.Concurrent;

namespace Mq.Host.Tests.Client;

/// <summary>
/// Sends requests over real sockets, counts them, and lets a test hold or lose them and their answers.
/// </summary>
internal sealed class FaultyNetwork() : DelegatingHandler(new SocketsHttpHandler { UseProxy = false })
{
    private readonly ConcurrentDictionary<string, int> _counts = [];
    private readonly ConcurrentDictionary<string, Fault> _faults = [];

    /// <summary>Handles a request in place of the network, which it can call through <paramref name="send"/>.</summary>
    public delegate Task<HttpResponseMessage> Fault(Func<Task<HttpResponseMessage>> send);

    /// <summary>A route is the last segment of a path, such as <c>batches</c>.</summary>
    public int Count(string route) => _counts.GetValueOrDefault(route);

    public void Set(string route, Fault fault) => _faults[route] = fault;

    public void Heal(string route) => _faults.TryRemove(route, out _);

    /// <summary>
    /// The host gets each request, but the answers to those that are chosen are lost. They count from 1.
    /// </summary>
    public void LoseAnswers(string route, Func<int, bool> isLost)
    {
        var count = 0;
        Set(route, async send =>
        {
            var answer = await send();
            if (!isLost(Interlocked.Increment(ref count)))
                return answer;
            answer.Dispose();
            throw new HttpRequestException(HttpRequestError.ResponseEnded, "The test lost the answer.");
        });
    }

    /// <summary>The host gets each request, but its answer is held back until the test lets it go.</summary>
    public HeldAnswers HoldAnswers(string route)
    {
        var held = new HeldAnswers();
        Set(route, async send =>
        {
            var answer = await send();
            await held.PassAsync();
            return answer;
        });
        return held;
    }

    protected override Task<HttpResponseMessage> SendAsync(
        HttpRequestMessage request,
        CancellationToken cancellationToken
    )
    {
        var route = request.RequestUri!.Segments[^1];
        _counts.AddOrUpdate(route, 1, (_, count) => count + 1);
        return _faults.TryGetValue(route, out var fault)
            ? fault(() => base.SendAsync(request, cancellationToken))
            : base.SendAsync(request, cancellationToken);
    }
}

internal sealed class HeldAnswers
{
    private readonly TaskCompletionSource _first = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private readonly TaskCompletionSource _released = new(TaskCreationOptions.RunContinuationsAsynchronously);

    /// <summary>Completes when the host has given an answer that is now held.</summary>
    public Task First => _first.Task.WaitAsync(MqProcess.Patience);

    public void Release() => _released.SetResult();

    public Task PassAsync()
    {
        _first.TrySetResult();
        return _released.Task;
    }
}
