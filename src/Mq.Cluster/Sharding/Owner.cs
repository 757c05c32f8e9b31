using System.Collections.Concurrent;
using System.Text.Json;
using Akka.Actor;
using Mq.Cluster.Wire;

namespace Mq.Cluster.Sharding;

/// <summary>
/// One life of a partition on another node, and this node's requests to it. Remoting may lose a message, and a request
/// may rightly wait for ever, so it is the owner that is asked which are lost. None is ever sent twice.
/// </summary>
internal sealed class Owner(ExtendedActorSystem system, IActorRef actor)
{
    private readonly ConcurrentDictionary<Guid, CancellationTokenSource> _waiting = [];
    private volatile bool _gone;

    public IActorRef Actor => actor;

    public int Waiting => _waiting.Count;

    public async Task<T> AskAsync<T>(Call call, CancellationToken cancellationToken)
    {
        cancellationToken.ThrowIfCancellationRequested();
        var (id, lost) = (Guid.NewGuid(), new CancellationTokenSource());
        var request =
            call.Size() <= Parcels.PieceBytes
                ? new Request(id, call)
                : new Request(
                    id,
                    null,
                    Parcels.Offer(system, JsonSerializer.SerializeToUtf8Bytes(call, NodeSerializer.Json))
                );
        var asked = actor.Ask<Reply>(request, Timeout.InfiniteTimeSpan, lost.Token);
        // Listed only once it is sent, so that no question about it can overtake it.
        _waiting[id] = lost;
        if (_gone)
            await lost.CancelAsync().ConfigureAwait(false);
        using var abandon = cancellationToken.Register(() => actor.Tell(new Abandon(id), ActorRefs.NoSender));
        await ((Task)asked).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        _waiting.TryRemove(id, out _);
        return (asked.IsCompletedSuccessfully ? await asked.ConfigureAwait(false) : null) switch
        {
            null => throw Unanswered(),
            { Parcel: { } parcel } => await FetchAsync<T>(parcel).ConfigureAwait(false),
            { Answer: [var answer] } => answer.Deserialize<T>(NodeSerializer.Json)!,
            { Error: { } error } refusal => throw new MqException(error, refusal.Reason!),
            _ when cancellationToken.IsCancellationRequested => throw new OperationCanceledException(cancellationToken),
            _ => throw new MqException(
                MqError.Unavailable,
                "The wait was given up, because a node is stopping or out of reach. Nothing was stored."
            ),
        };
    }

    /// <summary>An answer is sent before the word that its request is not known, so one that is still missing then is lost.</summary>
    public async Task CheckAsync(TimeSpan patience)
    {
        foreach (var some in _waiting.Keys.Chunk(Limits.BatchMessages))
            GiveUp((await actor.Ask<Lost>(new StillWaiting(some), patience).ConfigureAwait(false)).Ids);
    }

    public void AbandonAll()
    {
        foreach (var id in _waiting.Keys)
            actor.Tell(new Abandon(id), ActorRefs.NoSender);
    }

    public void OnGone()
    {
        _gone = true;
        AbandonAll();
        GiveUp(_waiting.Keys);
    }

    private async Task<T> FetchAsync<T>(Parcel parcel)
    {
        try
        {
            return await Parcels.FetchAsync<T>(system, parcel).ConfigureAwait(false);
        }
        catch (AskTimeoutException)
        {
            throw Unanswered();
        }
    }

    private MqException Unanswered() =>
        new(
            MqError.OutcomeUnknown,
            $"The node {actor.Path.Address.NodeName()} did not answer, so the outcome is unknown; repeat a publish with a de-duplication key."
        );

    private void GiveUp(IEnumerable<Guid> ids)
    {
        foreach (var id in ids)
            _waiting.GetValueOrDefault(id)?.Cancel();
    }
}
