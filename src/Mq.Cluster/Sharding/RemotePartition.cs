using System.Collections.Concurrent;
using System.Text.Json;
using Akka.Actor;
using Mq.Cluster.Wire;

namespace Mq.Cluster.Sharding;

/// <summary>
/// One incarnation of a partition on another node, and this node's requests to it. Remoting may lose a message, but a
/// request may also rightly wait for ever. So no request has a timeout: the partition is asked which ones it knows.
/// None is ever sent twice.
/// </summary>
internal sealed class RemotePartition(ExtendedActorSystem system, IActorRef actor)
{
    /// <summary>Cancelling a request's source ends the wait for its reply.</summary>
    private readonly ConcurrentDictionary<Guid, CancellationTokenSource> _unanswered = [];
    private volatile bool _gone;

    public IActorRef Actor => actor;

    public bool HasUnansweredRequests => !_unanswered.IsEmpty;

    public async Task<T> AskAsync<T>(RemoteCall call, CancellationToken cancellationToken)
    {
        cancellationToken.ThrowIfCancellationRequested();
        var reply = await SendAsync(CreateRequest(call), cancellationToken).ConfigureAwait(false);
        if (reply.Chunked is not null)
            return await FetchAnswerAsync<T>(reply.Chunked).ConfigureAwait(false);
        if (reply.Answer is [var answer])
            return answer.Deserialize<T>(NodeSerializer.Json)!;
        if (reply.Error is not null)
            throw new MqException(reply.Error.Value, reply.Reason!);

        // The request was abandoned before it took effect.
        cancellationToken.ThrowIfCancellationRequested();
        throw new MqException(
            MqError.Unavailable,
            "The wait was given up, because a node is stopping or out of reach. Nothing was stored."
        );
    }

    /// <summary>
    /// Keeps the requests alive at the partition, and stops waiting for those that are lost. The partition sends a
    /// reply before it forgets the request, so a forgotten one that has no reply here will never have one.
    /// </summary>
    public async Task SendHeartbeatAsync(TimeSpan timeout)
    {
        foreach (var ids in _unanswered.Keys.Chunk(Limits.BatchMessages))
        {
            var lost = await actor.Ask<Lost>(new StillWaiting(ids), timeout).ConfigureAwait(false);
            StopWaitingFor(lost.Ids);
        }
    }

    public void AbandonAll()
    {
        foreach (var id in _unanswered.Keys)
            Abandon(id);
    }

    public void OnGone()
    {
        _gone = true;
        AbandonAll();
        StopWaitingFor(_unanswered.Keys);
    }

    private Request CreateRequest(RemoteCall call)
    {
        var id = Guid.NewGuid();
        if (call.Size() <= ChunkedTransfer.ChunkBytes)
            return new Request(id, call);
        var json = JsonSerializer.SerializeToUtf8Bytes(call, NodeSerializer.Json);
        return new Request(id, Call: null, ChunkedTransfer.Offer(system, json));
    }

    private async Task<Reply> SendAsync(Request request, CancellationToken cancellationToken)
    {
        var stopWaiting = new CancellationTokenSource();
        var reply = actor.Ask<Reply>(request, Timeout.InfiniteTimeSpan, stopWaiting.Token);
        // The request is listed only once it is sent, so that no heartbeat about it can overtake it.
        _unanswered[request.Id] = stopWaiting;
        if (_gone)
            await stopWaiting.CancelAsync().ConfigureAwait(false);

        using var registration = cancellationToken.Register(() => Abandon(request.Id));
        await ((Task)reply).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        _unanswered.TryRemove(request.Id, out _);
        if (!reply.IsCompletedSuccessfully)
            throw NoAnswer();
        return await reply.ConfigureAwait(false);
    }

    private async Task<T> FetchAnswerAsync<T>(ChunkedPayload payload)
    {
        try
        {
            return await ChunkedTransfer.FetchAsync<T>(system, payload).ConfigureAwait(false);
        }
        catch (AskTimeoutException)
        {
            throw NoAnswer();
        }
    }

    private void Abandon(Guid id) => actor.Tell(new Abandon(id), ActorRefs.NoSender);

    private void StopWaitingFor(IEnumerable<Guid> ids)
    {
        foreach (var id in ids)
            _unanswered.GetValueOrDefault(id)?.Cancel();
    }

    private MqException NoAnswer() =>
        new(
            MqError.OutcomeUnknown,
            $"The node {actor.Path.Address.NodeName()} did not answer, so the outcome is unknown; "
                + "repeat a publish with a de-duplication key."
        );
}
