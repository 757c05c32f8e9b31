using Akka;
using Akka.Actor;
using Akka.Cluster;
using Mq.Cluster.Sessions;
using Mq.Cluster.Wire;

namespace Mq.Cluster.Sharding;

/// <summary>
/// Keeps a session with every other member, tells each what runs here, and puts together what they tell. It runs until
/// the node has left, since sharding's coordinator may be on this node and need its view.
/// </summary>
/// <param name="partitions">What runs here.</param>
/// <param name="show">Gets the view after each change, and at each tick.</param>
internal sealed class NodeActor(HostedPartitions partitions, Action<ClusterView> show) : UntypedActor, IWithTimers
{
    private const string Name = "mq-node";

    private static readonly TimeSpan TickInterval = TimeSpan.FromMilliseconds(200);

    private readonly Akka.Cluster.Cluster _cluster = Akka.Cluster.Cluster.Get(Context.System);
    private readonly string? _role = ShardRegions.RoleIn(Context.System);

    /// <summary>This node's end of its session with each other member.</summary>
    private readonly Dictionary<UniqueAddress, IActorRef> _callers = [];
    private readonly Dictionary<IActorRef, PeerView> _viewsByCaller = [];

    /// <summary>This node's end of the other nodes' sessions, by the other end.</summary>
    private readonly Dictionary<IActorRef, IActorRef> _callees = [];
    private NodeReport _report = partitions.Report();
    private bool _isRefreshDue;

    public ITimerScheduler Timers { get; set; } = null!;

    public static void Start(ExtendedActorSystem system, HostedPartitions partitions, Action<ClusterView> show)
    {
        var node = system.SystemActorOf(Props.Create(() => new NodeActor(partitions, show)), Name);
        // Its sessions must say goodbye while remoting still runs.
        CoordinatedShutdown.Get(system).AddTask(CoordinatedShutdown.PhaseClusterExitingDone, Name, StopAsync);

        async Task<Done> StopAsync()
        {
            system.Stop(node);
            await node.WatchAsync().ConfigureAwait(false);
            return Done.Instance;
        }
    }

    protected override void PreStart()
    {
        var self = Self;
        partitions.Changed += () => self.Tell(new Changed(), ActorRefs.NoSender);
        Timers.StartPeriodicTimer(nameof(Tick), new Tick(), TimeSpan.Zero, TickInterval);
    }

    // A session that has failed has lost its place in the stream.
    protected override SupervisorStrategy SupervisorStrategy() => Akka.Actor.SupervisorStrategy.StoppingStrategy;

    protected override void OnReceive(object message)
    {
        switch (message)
        {
            case Tick:
                CallMembers();
                RefreshSoon();
                break;
            case Changed:
                RefreshSoon();
                break;
            case PeerView view when _callers.ContainsValue(Sender):
                _viewsByCaller[Sender] = view;
                RefreshSoon();
                break;
            case OpenSession when !_callees.ContainsKey(Sender):
                OpenSessionWith(Sender);
                break;
            case Terminated ended:
                Forget(ended.ActorRef);
                RefreshSoon();
                break;
            case Refresh:
                _isRefreshDue = false;
                SendReportIfChanged();
                show(CurrentView());
                break;
        }
    }

    // Many partitions change at once, and one refresh behind them in the mailbox covers them all.
    private void RefreshSoon()
    {
        if (!_isRefreshDue)
            Self.Tell(new Refresh());
        _isRefreshDue = true;
    }

    private List<Member> Members() =>
        [
            .. _cluster
                .State.Members.Where(member =>
                    member.Status is MemberStatus.Up or MemberStatus.Leaving or MemberStatus.Exiting
                )
                .Where(member => _role is null || member.HasRole(_role))
                .OrderDescending(Member.AgeOrdering),
        ];

    private void CallMembers()
    {
        var others = Members().Select(member => member.UniqueAddress).Except([_cluster.SelfUniqueAddress]).ToList();
        foreach (var departed in _callers.Keys.Except(others))
            Context.Stop(_callers[departed]);
        foreach (var member in others.Except(_callers.Keys).ToList())
        {
            var path = new RootActorPath(member.Address) / "system" / Name;
            var name = member.Address.NodeName();
            _callers[member] = Context.Watch(Context.ActorOf(Props.Create(() => new CallerActor(path, name))));
        }
    }

    private void OpenSessionWith(IActorRef caller)
    {
        Func<long, IPartitionOwner?> findRun = partitions.FindRun;
        var callee = Context.Watch(Context.ActorOf(Props.Create(() => new CalleeActor(caller, findRun))));
        _callees[caller] = callee;
        callee.Tell(_report);
    }

    private void Forget(IActorRef session)
    {
        _viewsByCaller.Remove(session);
        foreach (var (member, _) in _callers.Where(caller => caller.Value.Equals(session)).ToList())
            _callers.Remove(member);
        foreach (var (caller, _) in _callees.Where(callee => callee.Value.Equals(session)).ToList())
            _callees.Remove(caller);
    }

    private void SendReportIfChanged()
    {
        var report = partitions.Report();
        if (report.SaysSameAs(_report))
            return;
        _report = report;
        foreach (var callee in _callees.Values)
            callee.Tell(report);
    }

    private ClusterView CurrentView()
    {
        var nodes = Members().Select(ViewOf).OfType<NodeView>().ToList();
        var self = nodes.Find(node => node.Address == _cluster.SelfAddress);
        return new ClusterView(nodes, self);
    }

    /// <summary>Returns null for a node that is not heard from.</summary>
    private NodeView? ViewOf(Member member)
    {
        if (member.UniqueAddress == _cluster.SelfUniqueAddress)
            return new NodeView(member.Address, _report, partitions.FindRun);
        var caller = _callers.GetValueOrDefault(member.UniqueAddress, ActorRefs.Nobody);
        if (!_viewsByCaller.TryGetValue(caller, out var peer) || peer.IsSilent)
            return null;
        return new NodeView(member.Address, peer.Report, run => peer.Runs.GetValueOrDefault(run));
    }

    private sealed record Tick;

    private sealed record Changed;

    private sealed record Refresh;
}
