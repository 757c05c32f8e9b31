using System.Collections.Concurrent;
using Akka.Actor;
using Mq.Cluster.Wire;

namespace Mq.Cluster.Sessions;

/// <summary>
/// The end of a session that passes requests to this node's partitions, and sends this node's reports. It outlasts the
/// partitions, so a request that comes too late for one is still told that nothing was stored.
/// </summary>
/// <param name="caller">The other end.</param>
/// <param name="findRun">Finds a run of a partition on this node, or returns null if that has ended.</param>
internal sealed class CalleeActor(IActorRef caller, Func<long, IPartitionOwner?> findRun) : SessionActor
{
    /// <summary>After so long, the caller has ended the session or died, so its requests stop waiting.</summary>
    private static readonly TimeSpan SilenceUntilEnd = TimeSpan.FromSeconds(10);

    private readonly ConcurrentDictionary<long, CancellationTokenSource> _unanswered = [];

    protected override void PreStart()
    {
        base.PreStart();
        Peer = caller;
    }

    protected override void PostStop()
    {
        base.PostStop();
        foreach (var request in _unanswered.Values)
            request.Cancel();
    }

    protected override void OnReceive(object message)
    {
        if (message is NodeReport report)
            Outbox.Add(new Report(report));
        else
            base.OnReceive(message);
    }

    protected override void OnItem(SessionItem item)
    {
        if (item is Request request)
            _ = ReplyAsync(request);
        else if (item is Abandon abandon)
            _unanswered.GetValueOrDefault(abandon.Id)?.Cancel();
    }

    protected override void OnTick()
    {
        if (Silence >= SilenceUntilEnd)
            Context.Stop(Self);
    }

    private async Task ReplyAsync(Request request)
    {
        var (id, run, call) = request;
        var partition = findRun(run);
        if (partition is null)
        {
            const string reason = "The partition has left its node. Nothing was stored.";
            Outbox.Add(new Refused(id, MqError.Unavailable, reason) { HasLeft = true });
            return;
        }

        var abandoned = new CancellationTokenSource();
        _unanswered[id] = abandoned;
        Reply reply;
        try
        {
            var answer = await partition.CallAsync<object?>(call, abandoned.Token).ConfigureAwait(false);
            reply = call.IsPlainPublish
                ? new Accepted(id, (IReadOnlyList<Receipt>)answer!)
                : new Answered(id, WireJson.Of(answer));
        }
        catch (OperationCanceledException)
        {
            reply = new Abandoned(id);
        }
        catch (Exception e)
        {
            reply = new Refused(id, (e as MqException)?.Error ?? MqError.OutcomeUnknown, e.Message);
        }
        _unanswered.TryRemove(id, out _);
        Outbox.Add(partition.HasLeft ? reply with { HasLeft = true } : reply);
    }
}
