using System.Data.Common;
using System.Diagnostics.CodeAnalysis;
using System.Net.Security;
using Akka;
using Akka.Actor;
using Akka.Cluster;
using Mq.Cluster.Postgres;
using Mq.Formatting;
using Mq.Telemetry;

namespace Mq.Cluster.Discovery;

/// <summary>
/// Keeps an actor system listed in its database, and joins it to the cluster that it finds there. Akka decides who is
/// in that cluster. The table only says where to join, who may found one, and which side of a split goes on.
/// </summary>
[SuppressMessage("Design", "CA1001", Justification = "It closes its table when its actor system ends.")]
internal sealed class NodeDiscovery : IExtension
{
    private static readonly TimeSpan BeatInterval = TimeSpan.FromSeconds(1);
    private static readonly TimeSpan BeatIntervalWhileJoining = TimeSpan.FromMilliseconds(200);
    private static readonly TimeSpan RetryInterval = TimeSpan.FromMilliseconds(500);

    /// <summary>However many strangers connect, the table is read no more often than this.</summary>
    private static readonly TimeSpan MinBeatInterval = TimeSpan.FromMilliseconds(100);

    private readonly ActorSystem _system;
    private readonly string _fingerprint;
    private readonly BeatWatch _watch = new();
    private readonly CancellationTokenSource _leaving = new();
    private volatile TaskCompletionSource _beatWanted = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private volatile TaskCompletionSource _nextBeat = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private volatile List<NodeRow> _rows = [];
    private volatile bool _hasJoined;

    // Set by StartAsync.
    private Akka.Cluster.Cluster _cluster = null!;
    private NodeTable _table = null!;
    private MqLog _log = null!;
    private string _id = null!;

    private string[] _seeds = [];
    private string[] _fellowsAtLastBeat = [];

    private NodeDiscovery(ActorSystem system)
    {
        _system = system;
        var certificate = NodeCertificate.Create();
        _fingerprint = NodeCertificate.FingerprintOf(certificate);
        Certificate = SslStreamCertificateContext.Create(certificate, additionalCertificates: null, offline: true);
    }

    public SslStreamCertificateContext Certificate { get; }

    /// <summary>The database has listed this node as a member.</summary>
    public bool HasJoined => _hasJoined;

    /// <summary>The members that the database lists.</summary>
    public IEnumerable<Address> Members => _rows.Where(row => row.IsMember).Select(row => Address.Parse(row.Address));

    private bool IsMember => _rows.Any(row => row.Id == _id && row.IsMember);

    public static NodeDiscovery Of(ActorSystem system) => system.WithExtension<NodeDiscovery, Provider>();

    /// <summary>Whether the system has Mq's own remoting, and not that of an application's cluster.</summary>
    public static bool IsUsedBy(ActorSystem system) => system.HasExtension<NodeDiscovery>();

    /// <summary>Begins to join. The node stays listed until its actor system ends.</summary>
    public async Task StartAsync(PostgresStore store, MqLog log)
    {
        try
        {
            await Task.Run(() => NodeTable.CreateIfMissing(store)).ConfigureAwait(false);
        }
        catch (DbException e)
        {
            var problem = $"The table mq_node cannot be created in {store.Description}: {Phrases.Ending(e.Message)}";
            throw new MqException(MqError.StoreRefused, problem, e);
        }
        _cluster = Akka.Cluster.Cluster.Get(_system);
        _log = log;
        _id = IdOf(_cluster.SelfUniqueAddress);
        _table = new NodeTable(store, new NodeRow(_id, _cluster.SelfAddress.ToString(), _fingerprint));
        var beating = KeepBeatingAsync();
        CoordinatedShutdown
            .Get(_system)
            .AddTask(CoordinatedShutdown.PhaseBeforeActorSystemTerminate, "mq-unlist", () => LeaveAsync(beating));
        _system.RegisterOnTermination(_leaving.Cancel);
    }

    /// <summary>A node lists itself before it connects, so a certificate that is new here gets a second look.</summary>
    public async Task<bool> IsListedAsync(string fingerprint, CancellationToken cancellationToken)
    {
        if (_rows.Any(row => row.Fingerprint == fingerprint))
            return true;
        var nextBeat = _nextBeat.Task;
        _beatWanted.TrySetResult();
        await nextBeat.WaitAsync(cancellationToken).ConfigureAwait(false);
        return _rows.Any(row => row.Fingerprint == fingerprint);
    }

    /// <summary>
    /// Takes the nodes that this one cannot reach off the list. Returns false if they have taken it off first. It
    /// waits for a database that is down, since no node can serve meanwhile.
    /// </summary>
    public async Task<bool> TryEvictUnreachableAsync()
    {
        var unreachable = _cluster.State.Unreachable.Select(member => IdOf(member.UniqueAddress)).ToList();
        while (true)
        {
            try
            {
                var rows = await _table.TryEvictAsync(unreachable).ConfigureAwait(false);
                return rows.Any(row => row.Id == _id && row.IsMember);
            }
            catch (Exception)
            {
                await Task.Delay(RetryInterval, _leaving.Token).ConfigureAwait(false);
            }
        }
    }

    private static string IdOf(UniqueAddress node) => FormattableString.Invariant($"{node.Address}#{node.Uid}");

    private async Task KeepBeatingAsync()
    {
        var waited = TimeSpan.Zero;
        var isFailing = false;
        while (!_leaving.IsCancellationRequested)
        {
            try
            {
                await BeatAsync(waited).ConfigureAwait(false);
                await ActAsync().ConfigureAwait(false);
                isFailing = false;
            }
            catch (Exception e)
            {
                if (!isFailing)
                    _log.Warn($"This node cannot update mq_node: {Phrases.Ending(e.Message)} It keeps trying.");
                isFailing = true;
            }
            var interval = _hasJoined ? BeatInterval : BeatIntervalWhileJoining;
            waited = await PauseAsync(interval).ConfigureAwait(false);
        }
    }

    /// <summary>Returns how long it has waited at least.</summary>
    private async Task<TimeSpan> PauseAsync(TimeSpan interval)
    {
        await Task.Delay(MinBeatInterval).ConfigureAwait(false);
        var rest = Task.Delay(interval - MinBeatInterval, _leaving.Token);
        await Task.WhenAny(rest, _beatWanted.Task).ConfigureAwait(false);
        return rest.IsCompleted ? interval : MinBeatInterval;
    }

    private async Task BeatAsync(TimeSpan waited)
    {
        _beatWanted = new(TaskCreationOptions.RunContinuationsAsynchronously);
        var thisBeat = Interlocked.Exchange(ref _nextBeat, new(TaskCreationOptions.RunContinuationsAsynchronously));
        try
        {
            _rows = await _table.BeatAsync().ConfigureAwait(false);
            _watch.Observe(_rows.Where(row => row.Id != _id), waited);
        }
        finally
        {
            thisBeat.SetResult();
        }
    }

    private Task ActAsync()
    {
        if (CoordinatedShutdown.Get(_system).ShutdownReason is not null)
            return Task.CompletedTask;
        if (_hasJoined)
            return IsMember ? EvictDepartedAsync() : GiveUp();
        return _cluster.SelfMember.Status switch
        {
            // That is also the status of a node that has not joined yet.
            MemberStatus.Removed => JoinOrFoundAsync(),
            MemberStatus.Up => BecomeMemberAsync(),
            _ => GiveUpIfAlone(),
        };
    }

    private async Task JoinOrFoundAsync()
    {
        var others = LiveMembers();
        if (others.Count > 0)
        {
            JoinThrough(others);
            return;
        }
        _rows = await _table.TryBecomeMemberAsync(fellows: [], _watch.Silent).ConfigureAwait(false);
        if (!IsMember)
            return;
        _cluster.Join(_cluster.SelfAddress);
        _hasJoined = true;
    }

    private void JoinThrough(List<NodeRow> members)
    {
        // An earlier process may have had this address, and Akka would take it as leave to found a cluster.
        var own = _cluster.SelfAddress.ToString();
        string[] seeds = [.. members.Select(row => row.Address).Where(address => address != own).Order()];
        if (seeds.Length == 0 || seeds.SequenceEqual(_seeds))
            return;
        _seeds = seeds;
        _cluster.JoinSeedNodes(seeds.Select(Address.Parse));
    }

    /// <summary>The cluster that Akka has joined may have been frozen, and another founded meanwhile.</summary>
    private async Task BecomeMemberAsync()
    {
        _rows = await _table.TryBecomeMemberAsync(Fellows(), silent: []).ConfigureAwait(false);
        if (IsMember)
            _hasJoined = true;
        else if (_rows.Any(row => row.Id == _id))
            await GiveUp().ConfigureAwait(false);
    }

    /// <summary>Only a member can let this node in, and Akka cannot join a second cluster.</summary>
    private Task GiveUpIfAlone()
    {
        var fellows = Fellows();
        var isAlone = fellows.Length > 1 && !LiveMembers().Any(row => fellows.Contains(row.Id));
        return isAlone ? GiveUp() : Task.CompletedTask;
    }

    /// <summary>
    /// Deletes the rows of nodes that Akka has removed, and of those that died before they had joined.
    /// </summary>
    private async Task EvictDepartedAsync()
    {
        var fellows = Fellows();
        // A node that is on its way out sees all others as removed.
        if (_cluster.IsTerminated || _cluster.SelfMember.Status != MemberStatus.Up)
            return;
        var departed = _fellowsAtLastBeat.Concat(_watch.Silent.Select(row => row.Id)).Except(fellows);
        var stillListed = departed.Intersect(_rows.Select(row => row.Id)).ToList();
        if (stillListed.Count > 0)
            await _table.TryEvictAsync(stillListed).ConfigureAwait(false);
        _fellowsAtLastBeat = fellows;
    }

    private List<NodeRow> LiveMembers() => [.. _rows.Where(row => row.IsMember && row.Id != _id).Except(_watch.Silent)];

    private string[] Fellows() => [.. _cluster.State.Members.Select(member => IdOf(member.UniqueAddress))];

    /// <summary>The cluster has gone on without this node.</summary>
    private Task GiveUp()
    {
        _cluster.Down(_cluster.SelfAddress);
        _ = CoordinatedShutdown.Get(_system).Run(CoordinatedShutdown.ClusterDowningReason.Instance);
        return _leaving.CancelAsync();
    }

    private async Task<Done> LeaveAsync(Task beating)
    {
        await _leaving.CancelAsync().ConfigureAwait(false);
        await beating.ConfigureAwait(false);
        // If this fails, the others find the row silent.
        await _table.LeaveAsync().ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        _table.Dispose();
        return Done.Instance;
    }

    private sealed class Provider : ExtensionIdProvider<NodeDiscovery>
    {
        public override NodeDiscovery CreateExtension(ExtendedActorSystem system) => new(system);
    }
}
