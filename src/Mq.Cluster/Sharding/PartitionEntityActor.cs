using System.Text.Json;
using Akka.Actor;
using Akka.Event;
using Akka.Serialization;
using Mq.Cluster.Wire;

namespace Mq.Cluster.Sharding;

/// <summary>A partition as a sharded entity: the parent of its usual actors, and their end of other nodes' requests.</summary>
internal sealed class PartitionEntityActor(Node node, string entity) : UntypedActor, IWithTimers
{
    /// <summary>A request that its node has not asked after for so many ticks is abandoned.</summary>
    private const int Patience = 15;

    private readonly Dictionary<Guid, (CancellationTokenSource Abandoned, long Heard)> _requests = [];
    private Task _inLine = Task.CompletedTask;
    private Hosted? _hosted;
    private string? _problem;
    private long _ticks;
    private bool _handingOff;

    internal enum Cue
    {
        Tick,
        HandOff,
        Drained,
    }

    public ITimerScheduler Timers { get; set; } = null!;

    protected override void PreStart()
    {
        Timers.StartPeriodicTimer(Cue.Tick, Cue.Tick, TimeSpan.FromSeconds(1));
        Host();
    }

    protected override void PostStop()
    {
        if (_hosted is not null)
            node.Release(entity, _hosted);
    }

    protected override void OnReceive(object message)
    {
        var sender = Sender;
        switch (message)
        {
            case Locate:
                sender.Tell(new Located(Serialization.SerializedActorPath(Self), Problem()));
                break;
            case Request request:
                var abandoned = new CancellationTokenSource();
                _requests[request.Id] = (abandoned, _ticks);
                Begin(request, abandoned.Token).PipeTo(Self, sender, reply => (request.Id, reply));
                break;
            case (Guid id, Reply reply):
                _requests.Remove(id);
                sender.Tell(reply);
                break;
            case Abandon abandon:
                _requests.GetValueOrDefault(abandon.Id).Abandoned?.Cancel();
                break;
            case StillWaiting waiting:
                foreach (var id in waiting.Ids.Where(_requests.ContainsKey))
                    _requests[id] = _requests[id] with { Heard = _ticks };
                sender.Tell(new Lost([.. waiting.Ids.Where(id => !_requests.ContainsKey(id))]));
                break;
            case Terminated when _hosted is not null:
                OnPartitionStopped(_hosted);
                break;
            case Cue.HandOff:
                _handingOff = true;
                (_hosted?.StopAsync() ?? Task.CompletedTask).PipeTo(Self, success: () => Cue.Drained);
                break;
            case Cue.Tick:
                _ticks++;
                _problem = _hosted is { Partition.Problem: null } ? null : _problem;
                _requests
                    .Values.Where(request => _ticks - request.Heard > Patience)
                    .ToList()
                    .ForEach(request => request.Abandoned.Cancel());
                Host();
                break;
            case Cue.Drained:
                // Answers that are on their way here still go out.
                if (_requests.Count == 0)
                    Context.Stop(Self);
                else
                    Timers.StartSingleTimer(Cue.Drained, Cue.Drained, TimeSpan.FromMilliseconds(50));
                break;
        }
    }

    private string? Problem() =>
        _hosted is { Partition.Problem: null }
            ? null
            : _problem
                ?? _hosted?.Partition.Problem
                ?? $"Partition {entity} is on a node that is stopping, or whose configuration lacks it.";

    private void Host()
    {
        if (_hosted is null && !_handingOff && (_hosted = node.Host(entity, Context)) is not null)
            Context.Watch(_hosted.Partition.Supervisor);
    }

    // A partition that cannot start gives up. Here nobody waits to be told, so it is started again.
    private void OnPartitionStopped(Hosted hosted)
    {
        var problem = hosted.Partition.Started.Exception?.InnerException?.Message;
        if (problem is not null && problem != _problem && !hosted.Leaving.IsCancellationRequested)
            Context.GetLogger().Warning("{0} It will be tried again.", problem);
        node.Release(entity, hosted);
        (_hosted, _problem) = (null, problem);
    }

    // A publish keeps its place behind one that is still being fetched.
    private Task<Reply> Begin(Request request, CancellationToken abandoned)
    {
        if (request.Call is { Messages: null } call)
            return AnswerAsync(call, abandoned);
        var begun = BeginAfterAsync(_inLine, request, abandoned);
        _inLine = begun;
        return begun.Unwrap();
    }

    private async Task<Task<Reply>> BeginAfterAsync(Task before, Request request, CancellationToken abandoned)
    {
        await before.ConfigureAwait(false);
        try
        {
            abandoned.ThrowIfCancellationRequested();
            return AnswerAsync(
                request.Call
                    ?? await Parcels.FetchAsync<Call>(node.Runtime.System, request.Parcel!).ConfigureAwait(false),
                abandoned
            );
        }
        catch (Exception e) when (e is AskTimeoutException or OperationCanceledException or JsonException)
        {
            return Task.FromResult(new Reply(null));
        }
    }

    private async Task<Reply> AnswerAsync(Call call, CancellationToken abandoned)
    {
        try
        {
            var partition = _hosted?.Partition
                ?? throw new MqException(MqError.Unavailable, $"{Problem()} Nothing was stored.");
            var json = JsonSerializer.SerializeToUtf8Bytes(
                await call.RunAsync(partition, abandoned).ConfigureAwait(false),
                NodeSerializer.Json
            );
            return json.Length <= Parcels.PieceBytes
                ? new Reply([JsonElement.Parse(json)])
                : new Reply(null, Parcel: Parcels.Offer(node.Runtime.System, json));
        }
        catch (OperationCanceledException)
        {
            return new Reply(null);
        }
        catch (Exception e)
        {
            return new Reply(null, (e as MqException)?.Error ?? MqError.OutcomeUnknown, e.Message);
        }
    }
}
