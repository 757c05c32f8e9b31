using System.Diagnostics;
using System.Runtime.CompilerServices;
using Akka.Actor;
using Mq.Audit;
using Mq.Cluster.Sessions;
using Mq.Cluster.Sharding;
using Mq.Cluster.Wire;
using Mq.Rules;
using Mq.Runtime;
using Mq.Storage;

namespace Mq.Cluster.Links;

/// <summary>This node's way to one partition, wherever it runs.</summary>
internal sealed class PartitionLink : IQueueEngine, ISearchable
{
    private static readonly TimeSpan PollInterval = TimeSpan.FromMilliseconds(100);
    private static readonly TimeSpan MaxPollInterval = TimeSpan.FromSeconds(3);

    /// <summary>How long a stop waits for the replies of other nodes, which beat an unknown outcome.</summary>
    private static readonly TimeSpan LastRepliesTimeout = TimeSpan.FromSeconds(2);

    private readonly HostedPartitions _hosted;
    private readonly string _id;
    private readonly Journal _journal;
    private readonly UnansweredPublishes _unanswered;
    private readonly RouteFinder _routes;
    private readonly RequestLine _line;
    private readonly Route _stoppingRoute;
    private readonly TaskCompletionSource _started = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private readonly Lock _routeLock = new();
    private volatile bool _stopping;

    public PartitionLink(IStore store, HostedPartitions hosted, QueueSpec queue, int partition, IActorRef sharding)
    {
        Queue = queue;
        Partition = partition;
        _hosted = hosted;
        _id = PartitionIds.Of(queue.Name, partition);
        _journal = new Journal(store, queue.Name, partition);
        _unanswered = new UnansweredPublishes(queue.ShareOf(partition));
        _routes = new RouteFinder(queue.Name, partition, wake: () => sharding.Tell(new Wake(_id), ActorRefs.NoSender));
        _line = new RequestLine(_routes.Missing, _routes.Moving.Problem!);
        _stoppingRoute = new Route(RouteKind.Refusing, $"Queue '{queue.Name}' is stopping on this node.");
    }

    public QueueSpec Queue { get; }

    public int Partition { get; }

    /// <summary>The node that has the partition, or null if none that answers has.</summary>
    public Address? Node { get; private set; }

    public Route Route => _line.Route;

    /// <summary>A planned move is no problem, since requests wait for it.</summary>
    public string? Problem => Route is { Kind: not RouteKind.Moving } route ? route.Problem : null;

    public Task Started => _started.Task;

    public IReadOnlyList<ISearchable> Searchable => [this];

    public void Follow(ClusterView view)
    {
        lock (_routeLock)
        {
            if (_stopping)
                return;
            var sighting = view.Find(_id);
            var mayWake = view.Self is { Report.Phase: not NodePhase.Joining };
            _line.Follow(_routes.Find(sighting, mayWake));
            Node = sighting?.Node.Address;
            if (sighting is null)
                return;
            _journal.AdvanceTo(sighting.Report.LastCommit);
            if (!Started.IsCompleted && Route.Kind == RouteKind.Serving)
                _started.SetResult();
        }
    }

    public Task<T> SendAsync<T>(Command<T> command, CancellationToken cancellationToken)
    {
        if (command is Register register && !register.Consumers.All(consumer => consumer.CanBeStoredWhole))
            return Task.FromException<T>(CodeDoesNotTravel());
        // The last handlers may still publish to a partition that stops with this node.
        if (_stopping && _hosted.Find(_id) is { } hosted)
            return hosted.Partition.SendAsync(command, cancellationToken);
        if (command is Publish publish)
            return (Task<T>)(Task)PublishAsync(publish, cancellationToken);
        return _line.SendAsync(new LinkRequest<T>(command, cancellationToken));
    }

    public Task<MessageReport?> FindEndedAsync(MessageId id, CancellationToken cancellationToken) =>
        CallAsync<MessageReport?>(RemoteCall.FindEnded(id), cancellationToken);

    public Task<NumberRange> FindRangeAsync(MessageQuery query, CancellationToken cancellationToken) =>
        CallAsync<NumberRange>(RemoteCall.FindRange(query), cancellationToken);

    public Task<SearchStepResult> StepAsync(SearchStep step, CancellationToken cancellationToken) =>
        CallAsync<SearchStepResult>(RemoteCall.Search(step), cancellationToken);

    public async IAsyncEnumerable<AuditEntry> ReadAuditAsync(
        AuditQuery query,
        [EnumeratorCancellation] CancellationToken cancellationToken
    )
    {
        await CatchUpWithOwnerAsync(cancellationToken).ConfigureAwait(false);
        await foreach (var entry in AuditReader.ReadAsync(_journal, query, cancellationToken).ConfigureAwait(false))
            yield return entry;
    }

    public async Task<CancellationToken> OwnAsync(string checkpoint, CancellationToken cancellationToken)
    {
        while (true)
        {
            if (_hosted.Find(_id) is { Leaving.IsCancellationRequested: false, Partition.Problem: null } hosted)
                return hosted.Leaving;
            await Task.Delay(PollInterval, cancellationToken).ConfigureAwait(false);
        }
    }

    public async Task StopAsync()
    {
        _hosted.AdvanceTo(NodePhase.Stopped);
        RemotePartition? remote;
        lock (_routeLock)
        {
            _stopping = true;
            remote = Route.Owner as RemotePartition;
            _line.Follow(_stoppingRoute);
            _started.TrySetException(new MqException(MqError.Unavailable, _stoppingRoute.Problem!));
        }
        remote?.AbandonAll();
        if (_hosted.Find(_id) is { } hosted)
        {
            await hosted.StopAsync().ConfigureAwait(false);
            _journal.AdvanceTo(hosted.Partition.Journal.Last);
        }
        var began = Stopwatch.GetTimestamp();
        while (_line.HasUnanswered && Stopwatch.GetElapsedTime(began) < LastRepliesTimeout)
            await Task.Delay(PollInterval).ConfigureAwait(false);
        _journal.MarkEnded();
    }

    private static MqException CodeDoesNotTravel() =>
        new(
            MqError.Invalid,
            "Code does not travel between nodes: "
                + "in a cluster, only pull consumers without a predicate can be added while it runs."
        );

    private Task<T> CallAsync<T>(RemoteCall call, CancellationToken cancellationToken) =>
        _line.SendAsync(new LinkRequest<T>(call, cancellationToken));

    /// <summary>Reports come a moment late, and a reader should see all that has been confirmed.</summary>
    private async Task CatchUpWithOwnerAsync(CancellationToken cancellationToken)
    {
        if (Route.Kind is not (RouteKind.Serving or RouteKind.Moving))
            return;
        try
        {
            _journal.AdvanceTo(await CallAsync<long>(RemoteCall.LastCommit(), cancellationToken).ConfigureAwait(false));
        }
        catch (MqException)
        {
            // The log stays readable as far as the last report.
        }
    }

    private async Task<IReadOnlyList<Receipt>> PublishAsync(Publish publish, CancellationToken cancellationToken)
    {
        if (_unanswered.Enter(publish) is { } refusal)
            throw refusal;
        try
        {
            var request = new LinkRequest<IReadOnlyList<Receipt>>(publish, cancellationToken);
            var receipts = await _line.SendAsync(request).ConfigureAwait(false);
            var wasCutShort =
                publish.Wait == WaitUntil.Processed
                && receipts is [{ State: MessageState.Pending }]
                && request.Owner is { HasLeft: true };
            return wasCutShort ? [await AwaitEndAsync(receipts[0], request).ConfigureAwait(false)] : receipts;
        }
        finally
        {
            _unanswered.Leave(publish);
        }
    }

    /// <summary>
    /// Goes on waiting for a message whose partition has moved. The message is stored, so whatever ends this wait, the
    /// caller gets its receipt.
    /// </summary>
    private async Task<Receipt> AwaitEndAsync(Receipt receipt, LinkRequest request)
    {
        using var wait = CancellationTokenSource.CreateLinkedTokenSource(request.CancellationToken);
        if (request.TimeLeft < int.MaxValue * Micros.Millisecond)
            wait.CancelAfter(Micros.ToDuration(request.TimeLeft));
        try
        {
            // Many may wait, and for long, so they look less and less often.
            for (var pause = PollInterval; ; pause = pause < MaxPollInterval ? 2 * pause : pause)
            {
                var report = await SendAsync(new GetMessage(receipt.Id), wait.Token).ConfigureAwait(false)
                    ?? await FindEndedAsync(receipt.Id, wait.Token).ConfigureAwait(false);
                if (report is not { State: MessageState.Pending })
                    return report is null ? receipt : MessageQueue.WithOutcome(receipt, report);
                await Task.Delay(pause, wait.Token).ConfigureAwait(false);
            }
        }
        catch (Exception e) when (e is MqException or OperationCanceledException)
        {
            return receipt;
        }
    }
}
