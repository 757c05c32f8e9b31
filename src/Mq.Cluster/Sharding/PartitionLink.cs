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
internal sealed class PartitionLink : IQueueEngine
{
    /// <summary>After so long without an answer, new requests are refused; after three such, waiting ones end as unknown.</summary>
    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(3);

    private readonly Node _node;
    private readonly string _entity;
    private readonly Journal _journal;
    private readonly UnansweredPublishes _unanswered;
    private readonly TaskCompletionSource _started = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private volatile Owner? _owner;
    private volatile string? _problem;
    private volatile bool _stopping;

    public PartitionLink(Node node, DeclaredQueue queue, int partition)
    {
        (_node, _entity, Queue, Partition) = (node, Node.EntityOf(queue, partition), queue.Spec, partition);
        _journal = new Journal(node.Runtime.Store, queue.Spec.Name, partition) { IsPolled = true };
        (_unanswered, _problem) = (new UnansweredPublishes(queue.Spec.ShareOf(partition)), Unanswered);
        _ = Task.Run(WatchAsync);
    }

    public QueueSpec Queue { get; }

    public int Partition { get; }

    public Address? Address => _owner?.Actor.Path.Address;

    public string? Problem =>
        _stopping ? $"Queue '{Queue.Name}' is stopping on this node."
        : _node.Find(_entity) is { } here ? here.Partition.Problem
        : _problem;

    public Task Started => _started.Task;

    private string Unanswered =>
        $"Partition {Partition} of queue '{Queue.Name}' is on no node that answers: the cluster is forming, or the partition is moving.";

    public Task<T> SendAsync<T>(Command<T> command, CancellationToken cancellationToken) =>
        command is Register register
        && register.Consumers.Any(consumer => consumer is not { Pull: true, Predicate: null })
            ? Task.FromException<T>(
                new MqException(
                    MqError.Invalid,
                    "Code does not travel between nodes: in a cluster, only pull consumers without a predicate can be added while it runs."
                )
            )
            : _node.Find(_entity)?.Partition.SendAsync(command, cancellationToken)
                ?? (
                    command is Publish publish
                        ? PublishAsync<T>(publish, cancellationToken)
                        : AskAsync<T>(Call.Of(command), cancellationToken)
                );

    public Task<MessageReport?> FindEndedAsync(MessageId id, CancellationToken cancellationToken) =>
        _node.Find(_entity)?.Partition.FindEndedAsync(id, cancellationToken)
        ?? AskAsync<MessageReport?>(Call.FindEnded(id), cancellationToken);

    public IAsyncEnumerable<AuditEntry> ReadAuditAsync(AuditQuery query, CancellationToken cancellationToken) =>
        AuditReader.ReadAsync(_journal, query, cancellationToken);

    public async Task<CancellationToken> OwnAsync(string checkpoint, CancellationToken cancellationToken)
    {
        while (true)
        {
            if (_node.Find(_entity) is { Leaving.IsCancellationRequested: false, Partition.Problem: null } here)
                return here.Leaving.Token;
            await Task.Delay(500, cancellationToken).ConfigureAwait(false);
        }
    }

    public async Task StopAsync()
    {
        _stopping = true;
        _started.TrySetException(new MqException(MqError.Unavailable, Problem!));
        var owner = _owner;
        owner?.AbandonAll();
        await _node.StopAsync(_entity).ConfigureAwait(false);
        for (var waits = 0; waits < 100 && owner?.Waiting > 0; waits++)
            await Task.Delay(20).ConfigureAwait(false);
        owner?.OnGone();
        _journal.MarkEnded();
    }

    private async Task<T> PublishAsync<T>(Publish publish, CancellationToken cancellationToken)
    {
        if (_unanswered.Enter(publish) is { } refusal)
            throw refusal;
        try
        {
            return await AskAsync<T>(Call.Of(publish), cancellationToken).ConfigureAwait(false);
        }
        finally
        {
            _unanswered.Leave(publish);
        }
    }

    private Task<T> AskAsync<T>(Call call, CancellationToken cancellationToken) =>
        (_owner, Problem) switch
        {
            ({ } owner, null) => owner.AskAsync<T>(call, cancellationToken),
            var (_, problem) => Task.FromException<T>(
                new MqException(MqError.Unavailable, $"{problem ?? Unanswered} Nothing was stored.")
            ),
        };

    private async Task WatchAsync()
    {
        var system = _node.Runtime.System;
        for (
            var silences = 0;
            !_stopping && !system.WhenTerminated.IsCompleted;
            await Task.Delay(_problem is null ? 500 : 100).ConfigureAwait(false)
        )
        {
            try
            {
                var located = await _node.Region.Ask<Located>(new Locate(_entity), Patience).ConfigureAwait(false);
                if (system.Provider.ResolveActorRef(located.Path) is var actor && !actor.Equals(_owner?.Actor))
                    Replace(new Owner(system, actor));
                if ((_problem = located.Problem) is null)
                    _started.TrySetResult();
                await _owner!.CheckAsync(Patience).ConfigureAwait(false);
                silences = 0;
            }
            catch (Exception e) when (e is AskTimeoutException or OperationCanceledException)
            {
                _problem = Unanswered;
                if (++silences >= 3)
                    Replace(null);
            }
        }
    }

    private void Replace(Owner? owner) => Interlocked.Exchange(ref _owner, owner)?.OnGone();
}
