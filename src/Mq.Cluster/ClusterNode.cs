using System.Diagnostics;
using Akka.Actor;
using Akka.Cluster;
using Mq.Cluster.Discovery;
using Mq.Cluster.Links;
using Mq.Cluster.Postgres;
using Mq.Cluster.Sharding;
using Mq.Cluster.Wire;
using Mq.Formatting;
using Mq.Recovery;
using Mq.Runtime;

namespace Mq.Cluster;

/// <summary>
/// This process as a node, from joining to handing over. It has the partitions that run here, and a link to every
/// partition. To sharding, each partition is one entity.
/// </summary>
internal sealed class ClusterNode : IPlacement
{
    private static readonly TimeSpan PollInterval = TimeSpan.FromMilliseconds(50);
    private static readonly TimeSpan JoinPatience = TimeSpan.FromSeconds(15);

    /// <summary>
    /// Once the handlers' time is up, a hand-over goes on for as long as one move follows another so soon.
    /// </summary>
    private static readonly TimeSpan MovePatience = TimeSpan.FromSeconds(5);

    private readonly QueueRuntime _runtime;
    private readonly IReadOnlyList<DeclaredQueue> _queues;
    private readonly Akka.Cluster.Cluster _cluster;
    private readonly HostedPartitions _hosted;
    private readonly IActorRef _sharding;
    private readonly List<PartitionLink> _links = [];
    private readonly Lazy<Task> _handOver;
    private volatile ClusterView _view = ClusterView.Empty;

    public ClusterNode(QueueRuntime runtime, IReadOnlyList<DeclaredQueue> queues)
    {
        Require.That(
            runtime.Store is PostgresStore,
            "A cluster needs a store that all its nodes reach: use PostgreSQL."
        );
        Require.That(
            runtime.System.Settings.HasCluster,
            "The actor system has no cluster. Call UsePostgresCluster inside AddMq or WithMessageQueues and set up no "
                + "remoting of your own, or give the system a cluster, as MqCluster.Settings does."
        );
        var kind = NodeDiscovery.IsUsedBy(runtime.System) ? ClusterKind.Discovery : ClusterKind.Seeds;
        ((PostgresStore)runtime.Store).ClaimFor(kind);
        _runtime = runtime;
        _queues = queues;
        _cluster = Akka.Cluster.Cluster.Get(runtime.System);
        _hosted = new HostedPartitions(runtime, queues);
        _handOver = new Lazy<Task>(MovePartitionsAwayAsync);
        NodeSerializer.AddTo(runtime.System);
        var allocation = new PartitionAllocation(_cluster.SelfAddress, () => _view);
        _sharding = ShardRegions.Start(runtime.System, _hosted, allocation);
    }

    private bool IsShuttingDown => CoordinatedShutdown.Get(_runtime.System).ShutdownReason is not null;

    public IQueueEngine CreateLink(DeclaredQueue queue, int partition)
    {
        var link = new PartitionLink(_runtime.Store, _hosted, queue.Spec, partition, _sharding);
        _links.Add(link);
        return link;
    }

    public async Task StartAsync(CancellationToken cancellationToken)
    {
        NodeActor.Start(_runtime.System, _hosted, Follow);
        var warmedUp = JournalWarmUp.RunAsync(_runtime, cancellationToken);
        await JoinAsync(cancellationToken).ConfigureAwait(false);
        await warmedUp.ConfigureAwait(false);
        _hosted.AdvanceTo(NodePhase.StandingBy);
        _ = WarnUnlessPlacedAsync();
    }

    public async Task TakeShareAsync(CancellationToken cancellationToken)
    {
        await Task.Run(() => RequireChangedQueuesCanStart(cancellationToken), cancellationToken).ConfigureAwait(false);
        _hosted.AdvanceTo(NodePhase.Hosting);
        await UntilAsync(HasYoungestGraphs, TimeSpan.MaxValue, cancellationToken).ConfigureAwait(false);

        bool HasYoungestGraphs()
        {
            RequireRunning(NodePhase.Hosting);
            var view = _view;
            return view.Self?.Report.Phase == NodePhase.Hosting && _links.All(link => HasYoungestGraph(link, view));
        }
    }

    public async Task HandOverAsync(CancellationToken cancellationToken) =>
        await _handOver.Value.WaitAsync(cancellationToken).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);

    public ClusterStatus Status()
    {
        var state = _cluster.State;
        var nodes = state.Members.Order(Member.AgeOrdering).Select(member => StatusOf(member, state));
        return new ClusterStatus(_cluster.SelfAddress.NodeName(), [.. nodes], [.. _links.Select(StatusOf)]);
    }

    private static NodeStatus StatusOf(Member member, ClusterEvent.CurrentClusterState state)
    {
        var isReachable = !state.Unreachable.Contains(member);
        return new NodeStatus(member.Address.NodeName(), Phrases.Word(member.Status), isReachable);
    }

    private static PartitionStatus StatusOf(PartitionLink link) =>
        new(link.Queue.Name, link.Partition, link.Node?.NodeName(), link.Route.Problem);

    private static bool HasYoungestGraph(PartitionLink link, ClusterView view)
    {
        var queue = link.Queue.Name;
        var youngest = view.HomesOf(queue)[0].Report.Graphs[queue];
        return view.Find(PartitionIds.Of(queue, link.Partition)) is { Report.Phase: PartitionPhase.Serving } sighting
            && sighting.Node.Report.Graphs[queue] == youngest;
    }

    /// <summary>Returns false if the time is up first.</summary>
    private static async Task<bool> UntilAsync(Func<bool> condition, TimeSpan timeout, CancellationToken cancellation)
    {
        var began = Stopwatch.GetTimestamp();
        while (!condition())
        {
            if (Stopwatch.GetElapsedTime(began) >= timeout)
                return false;
            await Task.Delay(PollInterval, cancellation).ConfigureAwait(false);
        }
        return true;
    }

    private void Follow(ClusterView view)
    {
        _view = view;
        foreach (var link in _links)
            link.Follow(view);
        _hosted.DrainOnly(Placing.ChooseDrains(view, IsSettled(view)));
    }

    private bool IsSettled(ClusterView view) =>
        _cluster.State.Unreachable.Count == 0
        && _links.All(link => link.Route.Kind == RouteKind.Serving)
        && view.Nodes.All(node => node.Report.Partitions.Values.All(partition => partition.Drain == Drain.None));

    private void RequireRunning(NodePhase expected) =>
        Require.That(
            !IsShuttingDown && _hosted.Phase == expected,
            "This node stopped before it was ready.",
            MqError.Unavailable
        );

    private async Task JoinAsync(CancellationToken cancellationToken)
    {
        var discovery = NodeDiscovery.IsUsedBy(_runtime.System) ? NodeDiscovery.Of(_runtime.System) : null;
        if (discovery is not null)
            await discovery.StartAsync((PostgresStore)_runtime.Store, _runtime.Log).ConfigureAwait(false);

        if (!await UntilAsync(HasJoined, JoinPatience, cancellationToken).ConfigureAwait(false))
        {
            _runtime.Log.Warn(WhyNotJoined(discovery));
            await UntilAsync(HasJoined, TimeSpan.MaxValue, cancellationToken).ConfigureAwait(false);
        }

        bool HasJoined()
        {
            RequireRunning(NodePhase.Joining);
            return _cluster.SelfMember.Status == MemberStatus.Up && discovery is not { HasJoined: false };
        }
    }

    private string WhyNotJoined(NodeDiscovery? discovery)
    {
        var waiting =
            $"This node, {_cluster.SelfAddress.NodeName()}, has not joined its cluster yet, and keeps trying.";
        if (discovery is null)
            return $"{waiting} The first seed must be up, and each seed must be spelt as that node's own host name.";
        return $"{waiting} The database lists {string.Join(", ", discovery.Members)}. Each node must reach the others "
            + "at those addresses, and have the same actor system name. If they are wrong, set each node's host name.";
    }

    private async Task WarnUnlessPlacedAsync()
    {
        await Task.Delay(JoinPatience).ConfigureAwait(false);
        if (_hosted.Phase == NodePhase.StandingBy && _links.All(link => link.Node is null))
        {
            _runtime.Log.Warn(
                "No partition has been placed yet. Sharding places them from the oldest node, so that one must run "
                    + "the queues too. If it cannot, give the nodes that do a role, "
                    + "and name it in akka.cluster.sharding.role."
            );
        }
    }

    /// <summary>
    /// This node is about to take over every queue whose graph it has changed. If it could not start one, it must fail
    /// now, while the others still serve.
    /// </summary>
    private void RequireChangedQueuesCanStart(CancellationToken cancellationToken)
    {
        foreach (var queue in _queues)
        {
            var name = queue.Spec.Name;
            var isChanged = _view.HomesOf(name).Any(node => node.Report.Graphs[name] != _hosted.Graphs[name]);
            if (isChanged)
                StartPreview.Of(
                    _runtime.Store,
                    queue.Spec,
                    queue.Consumers,
                    shared: true,
                    _runtime.Time,
                    cancellationToken
                );
        }
    }

    private async Task MovePartitionsAwayAsync()
    {
        _hosted.AdvanceTo(NodePhase.Leaving);
        var began = Stopwatch.GetTimestamp();
        await UntilAsync(() => CountYetToMove() == 0, _runtime.ShutdownTimeout, CancellationToken.None)
            .ConfigureAwait(false);
        while (CountYetToMove() is > 0 and var before)
        {
            var hasProgressed = UntilAsync(() => CountYetToMove() < before, MovePatience, CancellationToken.None);
            if (!await hasProgressed.ConfigureAwait(false))
                break;
        }

        // The partitions that stay share the one shutdown timeout.
        var timeLeft = _runtime.ShutdownTimeout - Stopwatch.GetElapsedTime(began);
        _runtime.LimitShutdownTimeout(timeLeft > TimeSpan.Zero ? timeLeft : TimeSpan.Zero);
    }

    // A node that was downed has nobody to hand over to, and nothing moves while one is unreachable.
    private int CountYetToMove() =>
        _view.Self is null || _cluster.State.Unreachable.Count > 0 ? 0 : _links.Count(IsYetToMove);

    private bool IsYetToMove(PartitionLink link)
    {
        var hasOtherHome = _view.HomesOf(link.Queue.Name).Any(node => node.Address != _cluster.SelfAddress);
        var isHereOrOnItsWay = link.Node == _cluster.SelfAddress || link.Route.Kind == RouteKind.Moving;
        return hasOtherHome && isHereOrOnItsWay;
    }
}
