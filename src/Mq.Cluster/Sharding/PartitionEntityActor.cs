using System.Text.Json;
using Akka.Actor;
using Akka.Serialization;
using Mq.Cluster.Wire;

namespace Mq.Cluster.Sharding;

/// <summary>
/// A partition as a sharded entity. It is the parent of the partition's usual actors, and passes them the requests of
/// other nodes.
/// </summary>
internal sealed class PartitionEntityActor(ClusterNode node, string entityId) : UntypedActor, IWithTimers
{
    private static readonly TimeSpan TickInterval = TimeSpan.FromSeconds(1);
    private static readonly TimeSpan StopCheckInterval = TimeSpan.FromMilliseconds(50);

    private readonly OpenRequests _requests = new();
    private HostedPartition? _hosted;

    /// <summary>Why the last start failed. It is kept until the partition serves.</summary>
    private string? _startProblem;

    /// <summary>Completes when the last publish or chunked request has been passed to the partition.</summary>
    private Task _lastInLine = Task.CompletedTask;

    public ITimerScheduler Timers { get; set; } = null!;

    protected override void PreStart()
    {
        Timers.StartPeriodicTimer(nameof(Tick), new Tick(), TickInterval);
        StartPartition();
    }

    protected override void PostStop()
    {
        if (_hosted is not null)
            node.OnPartitionStopped(entityId, _hosted);
    }

    protected override void OnReceive(object message) => Hosting(message);

    /// <summary>The partition belongs on this node, and is started again whenever it does not run.</summary>
    private void Hosting(object message)
    {
        switch (message)
        {
            case Tick:
                OnTick();
                if (_hosted is null)
                    StartPartition();
                break;
            case HandOff:
                Become(HandingOff);
                var drained = _hosted?.StopAsync() ?? Task.CompletedTask;
                drained.PipeTo(Self, success: () => new StopOnceAnswered());
                break;
            default:
                InAnyBehaviour(message);
                break;
        }
    }

    /// <summary>The partition is moving to another node. This actor stops once every request has its reply.</summary>
    private void HandingOff(object message)
    {
        switch (message)
        {
            case Tick:
                OnTick();
                break;
            case StopOnceAnswered when _requests.IsEmpty:
                Context.Stop(Self);
                break;
            case StopOnceAnswered:
                Timers.StartSingleTimer(nameof(StopOnceAnswered), message, StopCheckInterval);
                break;
            default:
                InAnyBehaviour(message);
                break;
        }
    }

    private void InAnyBehaviour(object message)
    {
        switch (message)
        {
            case Locate:
                Sender.Tell(new Located(Serialization.SerializedActorPath(Self), Problem()));
                break;
            case Request request:
                var abandoned = _requests.Add(request.Id);
                var requester = Sender;
                AnswerInOrderAsync(request, abandoned)
                    .PipeTo(Self, requester, reply => new Answered(request.Id, reply));
                break;
            case Answered answered:
                _requests.Remove(answered.RequestId);
                Sender.Tell(answered.Reply);
                break;
            case Abandon abandon:
                _requests.Abandon(abandon.Id);
                break;
            case StillWaiting heartbeat:
                var unknown = _requests.OnHeartbeat(heartbeat.Ids);
                Sender.Tell(new Lost(unknown));
                break;
            case Terminated when _hosted is not null:
                OnPartitionStopped(_hosted);
                break;
        }
    }

    private void OnTick()
    {
        if (_hosted is { IsServing: true })
            _startProblem = null;
        _requests.OnTick();
    }

    /// <summary>Why the partition takes no requests, or null if it does.</summary>
    private string? Problem()
    {
        var hosted = _hosted;
        if (hosted is null)
            return _startProblem
                ?? $"Partition {entityId} is on a node that is stopping, or whose configuration lacks it.";
        var problem = hosted.Partition.Problem;
        if (problem is null)
            return null;
        return _startProblem ?? problem;
    }

    private void StartPartition()
    {
        _hosted = node.StartPartition(entityId, Context);
        if (_hosted is not null)
            Context.Watch(_hosted.Partition.Supervisor);
    }

    // A partition that cannot start gives up. No caller waits here to be told, so the next tick starts it again.
    private void OnPartitionStopped(HostedPartition hosted)
    {
        var problem = hosted.Partition.Started.Exception?.InnerException?.Message;
        var isNewProblem = problem is not null && problem != _startProblem;
        if (isNewProblem && !hosted.IsLeaving)
            node.Runtime.Log.Warn($"{problem} It will be tried again.");
        node.OnPartitionStopped(entityId, hosted);
        _hosted = null;
        _startProblem = problem;
    }

    // A publish keeps its place behind one whose chunks are still being fetched.
    private Task<Reply> AnswerInOrderAsync(Request request, CancellationToken abandoned)
    {
        if (request.Call is not null && !request.Call.IsPublish())
            return AnswerAsync(request.Call, abandoned);
        var passedOn = PassOnAfterAsync(_lastInLine, request, abandoned);
        _lastInLine = passedOn;
        return passedOn.Unwrap();
    }

    /// <summary>
    /// The outer task completes when the partition has the request, and the inner when it has answered.
    /// </summary>
    private async Task<Task<Reply>> PassOnAfterAsync(Task previous, Request request, CancellationToken abandoned)
    {
        await previous.ConfigureAwait(false);
        try
        {
            abandoned.ThrowIfCancellationRequested();
            var call = request.Call;
            call ??= await ChunkedTransfer
                .FetchAsync<RemoteCall>(node.Runtime.System, request.Chunked!)
                .ConfigureAwait(false);
            return AnswerAsync(call, abandoned);
        }
        catch (Exception)
        {
            // The partition never had the request. This task must not fail, since later publishes wait for it.
            return Task.FromResult(Reply.Abandoned);
        }
    }

    private async Task<Reply> AnswerAsync(RemoteCall call, CancellationToken abandoned)
    {
        var partition = _hosted?.Partition;
        if (partition is null)
            return Reply.Refusal(MqError.Unavailable, $"{Problem()} Nothing was stored.");
        try
        {
            var answer = await call.RunAsync(partition, abandoned).ConfigureAwait(false);
            var json = JsonSerializer.SerializeToUtf8Bytes(answer, NodeSerializer.Json);
            if (json.Length <= ChunkedTransfer.ChunkBytes)
                return new Reply([JsonElement.Parse(json)]);
            return new Reply(Answer: null, Chunked: ChunkedTransfer.Offer(node.Runtime.System, json));
        }
        catch (OperationCanceledException)
        {
            return Reply.Abandoned;
        }
        catch (MqException e)
        {
            return Reply.Refusal(e.Error, e.Message);
        }
        catch (Exception e)
        {
            return Reply.Refusal(MqError.OutcomeUnknown, e.Message);
        }
    }

    /// <summary>Sharding sends this before it starts the partition on another node.</summary>
    internal sealed record HandOff;

    private sealed record Tick;

    private sealed record Answered(Guid RequestId, Reply Reply);

    private sealed record StopOnceAnswered;
}
