using Akka.Actor;
using Mq.Cluster.Wire;

namespace Mq.Cluster.Sessions;

/// <summary>The end of a session that sends requests, and gets the other node's reports.</summary>
/// <param name="node">The other node's actor that opens sessions.</param>
/// <param name="name">That node's name.</param>
internal sealed class CallerActor(ActorPath node, string name) : SessionActor
{
    /// <summary>After so long, new requests wait on this node, where their outcome stays known.</summary>
    private static readonly TimeSpan SilenceUntilDoubt = TimeSpan.FromSeconds(2);

    /// <summary>After so long, the requests that were sent end with an unknown outcome.</summary>
    private static readonly TimeSpan SilenceUntilEnd = TimeSpan.FromSeconds(8);

    private RemoteCalls _calls = null!;
    private Dictionary<long, RemotePartition> _runs = [];
    private PeerView? _view;

    protected override void PreStart()
    {
        base.PreStart();
        _calls = new RemoteCalls(Outbox, name);
        RequestSession();
    }

    protected override void PostStop()
    {
        base.PostStop();
        _calls.EndAll();
    }

    protected override void OnItem(SessionItem item)
    {
        if (item is Reply reply)
            _calls.Complete(reply);
        else if (item is Report report)
            Follow(report.Node);
    }

    protected override void OnTick()
    {
        if (Silence >= SilenceUntilEnd)
            Context.Stop(Self);
        else if (Peer is null)
            RequestSession();
        else if (Silence >= SilenceUntilDoubt && _view is { IsSilent: false })
            Show(_view with { IsSilent = true });
    }

    protected override void OnHeard()
    {
        if (_view is { IsSilent: true })
            Show(_view with { IsSilent = false });
    }

    private void RequestSession() => Context.ActorSelection(node).Tell(new OpenSession());

    private void Follow(NodeReport report)
    {
        var runs = report
            .Partitions.Values.Where(partition => partition.Phase is PartitionPhase.Serving or PartitionPhase.Failed)
            .Select(partition => partition.Run)
            .Distinct()
            .ToDictionary(run => run, run => _runs.GetValueOrDefault(run) ?? new RemotePartition(_calls, run));
        foreach (var (run, partition) in _runs)
        {
            if (!runs.ContainsKey(run))
                partition.OnLeft();
        }
        _runs = runs;
        Show(new PeerView(report, runs));
    }

    private void Show(PeerView view)
    {
        _view = view;
        Context.Parent.Tell(view);
    }
}

/// <summary>What a session knows of the other node. Its actor tells its parent each change.</summary>
/// <param name="Report">The node's last report.</param>
/// <param name="Runs">The way to each <see cref="PartitionReport.Run"/> that has started there.</param>
/// <param name="IsSilent">The node has not been heard for a while.</param>
internal sealed record PeerView(
    NodeReport Report,
    IReadOnlyDictionary<long, RemotePartition> Runs,
    bool IsSilent = false
);
