using Akka.Actor;
using Mq.Handlers;
using Mq.Rules;
using Mq.Runtime;

namespace Mq.Actors;

/// <summary>The coordinator's consumer actors. Each is started with its consumer's first offer.</summary>
internal sealed class ConsumerActors(IActorContext coordinator, HandlerContext handlers)
{
    private const int MaxPreallocated = 1024;

    private readonly Dictionary<LiveConsumer, IActorRef> _actors = [];
    private readonly Dictionary<LiveConsumer, List<Attempt>> _offers = [];
    private int _started;

    /// <summary>Sends each consumer's actor its attempts, as one message.</summary>
    public void Offer(List<Attempt> attempts)
    {
        var evenShare = Math.Min(MaxPreallocated, attempts.Count / Math.Max(1, _actors.Count));
        foreach (var attempt in attempts)
        {
            if (!_offers.TryGetValue(attempt.Consumer, out var own))
            {
                own = new List<Attempt>(evenShare);
                _offers.Add(attempt.Consumer, own);
            }
            own.Add(attempt);
        }
        foreach (var (consumer, own) in _offers)
        {
            var actor = _actors.GetValueOrDefault(consumer) ?? Start(consumer, own[0].Spec);
            actor.Tell(new ConsumerProtocol.Offer(own));
        }
        _offers.Clear();
    }

    public void Remove(LiveConsumer consumer)
    {
        if (!_actors.Remove(consumer, out var actor))
            return;
        coordinator.Unwatch(actor);
        actor.Tell(new ConsumerProtocol.Drain());
    }

    private IActorRef Start(LiveConsumer consumer, ConsumerSpec spec)
    {
        // The number keeps the name apart from that of a removed consumer's actor, which may still be draining.
        _started++;
        var props = Props.Create(() => new ConsumerActor(spec, handlers)).WithDispatcher(QueueRuntime.Dispatcher);
        var actor = coordinator.ActorOf(props, $"{spec.Name}.{_started}");
        coordinator.Watch(actor);
        _actors.Add(consumer, actor);
        return actor;
    }
}
