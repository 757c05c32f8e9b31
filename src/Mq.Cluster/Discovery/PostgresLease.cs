using Akka.Actor;
using Akka.Coordination;

namespace Mq.Cluster.Discovery;

/// <summary>
/// The lease of Akka's split-brain resolver. A side wins it by taking the other side's nodes off the database's list,
/// and a node that is off the list can never win it. So it need not be renewed or given back, and a holder that dies
/// keeps nobody waiting.
/// </summary>
internal sealed class PostgresLease(LeaseSettings settings, ExtendedActorSystem system) : Lease(settings)
{
    public override Task<bool> Acquire() => NodeDiscovery.Of(system).TryEvictUnreachableAsync();

    public override Task<bool> Acquire(Action<Exception> leaseLostCallback) => Acquire();

    public override Task<bool> Release() => Task.FromResult(true);

    // It is won anew for each decision.
    public override bool CheckLease() => false;
}
