using Akka.Actor;
using Mq.Audit;
using Mq.Cluster.Wire;
using Mq.Rules;
using Mq.Runtime;
using Mq.Storage;

namespace Mq.Cluster.Sharding;

/// <summary>
/// This node's way to one partition, wherever it runs. It keeps asking sharding where that is, which also wakes the
/// partition after a failover or a restart when there is no traffic.
/// </summary>
internal sealed class PartitionLink : IQueueEngine, ISearchable
{
    /// <summary>After so many timeouts in a row, the requests that wait end with an unknown outcome.</summary>
    private const int MaxTimeouts = 3;

    /// <summary>After so long without an answer from the partition, new requests are refused.</summary>
    private static readonly TimeSpan AnswerTimeout = TimeSpan.FromSeconds(3);
    private static readonly TimeSpan PollInterval = TimeSpan.FromMilliseconds(500);
    private static readonly TimeSpan PollIntervalWhileDown = TimeSpan.FromMilliseconds(100);

    private readonly ClusterNode _node;
    private readonly string _entityId;
    private readonly Journal _journal;
    private readonly UnansweredPublishes _unanswered;
    private readonly TaskCompletionSource _started = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private volatile RemotePartition? _remote;
    private volatile string? _remoteProblem;
    private volatile bool _stopping;

    public PartitionLink(ClusterNode node, DeclaredQueue queue, int partition)
    {
        Queue = queue.Spec;
        Partition = partition;
        _node = node;
        _entityId = ClusterNode.EntityIdOf(queue, partition);
        _journal = new Journal(node.Runtime.Store, queue.Spec.Name, partition) { IsPolled = true };
        _unanswered = new UnansweredPublishes(queue.Spec.ShareOf(partition));
        _remoteProblem = NoNodeAnswers;
        _ = Task.Run(KeepLocatingAsync);
    }

    public QueueSpec Queue { get; }

    public int Partition { get; }

    public Address? Address => _remote?.Actor.Path.Address;

    public string? Problem
    {
        get
        {
            if (_stopping)
                return $"Queue '{Queue.Name}' is stopping on this node.";
            var hosted = Hosted;
            return hosted is null ? _remoteProblem : hosted.Partition.Problem;
        }
    }

    public Task Started => _started.Task;

    public IReadOnlyList<ISearchable> Searchable => [this];

    /// <summary>The partition, if it runs on this node just now.</summary>
    private HostedPartition? Hosted => _node.FindPartition(_entityId);

    private string NoNodeAnswers =>
        $"Partition {Partition} of queue '{Queue.Name}' is on no node that answers: "
        + "the cluster is forming, or the partition is moving.";

    public Task<T> SendAsync<T>(Command<T> command, CancellationToken cancellationToken)
    {
        if (command is Register register && register.Consumers.Any(HasCode))
            return Task.FromException<T>(CodeDoesNotTravel());
        var hosted = Hosted;
        if (hosted is not null)
            return hosted.Partition.SendAsync(command, cancellationToken);
        if (command is Publish publish)
            return PublishRemotelyAsync<T>(publish, cancellationToken);
        return AskRemoteAsync<T>(RemoteCall.Of(command), cancellationToken);
    }

    public Task<MessageReport?> FindEndedAsync(MessageId id, CancellationToken cancellationToken)
    {
        var hosted = Hosted;
        if (hosted is not null)
            return hosted.Partition.FindEndedAsync(id, cancellationToken);
        return AskRemoteAsync<MessageReport?>(RemoteCall.FindEnded(id), cancellationToken);
    }

    public Task<NumberRange> FindRangeAsync(MessageQuery query, CancellationToken cancellationToken) =>
        Hosted?.Partition.Search.FindRangeAsync(query, cancellationToken)
        ?? AskRemoteAsync<NumberRange>(RemoteCall.FindRange(query), cancellationToken);

    public Task<SearchStepResult> StepAsync(SearchStep step, CancellationToken cancellationToken) =>
        Hosted?.Partition.Search.StepAsync(step, cancellationToken)
        ?? AskRemoteAsync<SearchStepResult>(RemoteCall.Search(step), cancellationToken);

    public IAsyncEnumerable<AuditEntry> ReadAuditAsync(AuditQuery query, CancellationToken cancellationToken) =>
        AuditReader.ReadAsync(_journal, query, cancellationToken);

    public async Task<CancellationToken> OwnAsync(string checkpoint, CancellationToken cancellationToken)
    {
        while (true)
        {
            var hosted = Hosted;
            if (hosted is { IsLeaving: false, IsServing: true })
                return hosted.Leaving.Token;
            await Task.Delay(PollInterval, cancellationToken).ConfigureAwait(false);
        }
    }

    public async Task StopAsync()
    {
        _stopping = true;
        _started.TrySetException(new MqException(MqError.Unavailable, Problem!));
        var remote = _remote;
        remote?.AbandonAll();
        await _node.StopPartitionAsync(_entityId).ConfigureAwait(false);
        if (remote is not null)
        {
            await WaitBrieflyForRepliesAsync(remote).ConfigureAwait(false);
            remote.OnGone();
        }
        _journal.MarkEnded();
    }

    private static bool HasCode(ConsumerSpec consumer) => !consumer.CanBeStoredWhole;

    private static MqException CodeDoesNotTravel() =>
        new(
            MqError.Invalid,
            "Code does not travel between nodes: "
                + "in a cluster, only pull consumers without a predicate can be added while it runs."
        );

    // A reply says whether its request took effect, which is better than an unknown outcome.
    private static async Task WaitBrieflyForRepliesAsync(RemotePartition remote)
    {
        const int maxChecks = 100;
        var checkInterval = TimeSpan.FromMilliseconds(20);
        for (var checks = 0; checks < maxChecks && remote.HasUnansweredRequests; checks++)
            await Task.Delay(checkInterval).ConfigureAwait(false);
    }

    private async Task<T> PublishRemotelyAsync<T>(Publish publish, CancellationToken cancellationToken)
    {
        var refusal = _unanswered.Enter(publish);
        if (refusal is not null)
            throw refusal;
        try
        {
            return await AskRemoteAsync<T>(RemoteCall.Of(publish), cancellationToken).ConfigureAwait(false);
        }
        finally
        {
            _unanswered.Leave(publish);
        }
    }

    private Task<T> AskRemoteAsync<T>(RemoteCall call, CancellationToken cancellationToken)
    {
        var remote = _remote;
        var problem = Problem;
        if (remote is not null && problem is null)
            return remote.AskAsync<T>(call, cancellationToken);
        var refusal = new MqException(MqError.Unavailable, $"{problem ?? NoNodeAnswers} Nothing was stored.");
        return Task.FromException<T>(refusal);
    }

    private async Task KeepLocatingAsync()
    {
        var timeouts = 0;
        while (!_stopping && !_node.Runtime.System.WhenTerminated.IsCompleted)
        {
            try
            {
                var remote = await LocateAsync().ConfigureAwait(false);
                await remote.SendHeartbeatAsync(AnswerTimeout).ConfigureAwait(false);
                timeouts = 0;
            }
            catch (Exception e) when (e is AskTimeoutException or OperationCanceledException)
            {
                _remoteProblem = NoNodeAnswers;
                timeouts++;
                if (timeouts >= MaxTimeouts)
                    ReplaceRemote(null);
            }
            await Task.Delay(_remoteProblem is null ? PollInterval : PollIntervalWhileDown).ConfigureAwait(false);
        }
    }

    private async Task<RemotePartition> LocateAsync()
    {
        var system = _node.Runtime.System;
        var located = await _node.Region.Ask<Located>(new Locate(_entityId), AnswerTimeout).ConfigureAwait(false);
        var actor = system.Provider.ResolveActorRef(located.Path);
        var remote = _remote;
        if (remote is null || !actor.Equals(remote.Actor))
        {
            remote = new RemotePartition(system, actor);
            ReplaceRemote(remote);
        }
        _remoteProblem = located.Problem;
        if (located.Problem is null)
            _started.TrySetResult();
        return remote;
    }

    private void ReplaceRemote(RemotePartition? remote)
    {
        var previous = Interlocked.Exchange(ref _remote, remote);
        previous?.OnGone();
    }
}
