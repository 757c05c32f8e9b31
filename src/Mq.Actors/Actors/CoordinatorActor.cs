using Akka.Actor;
using Mq.Rules;
using Mq.Runtime;
using Failure = Mq.Rules.Failure;

namespace Mq.Actors;

/// <summary>
/// Drives and supervises the consumer actors. It is given an attempt only once its dependencies' outcomes are on disk.
/// A failed handler fails its consumer's actor, and the strategy here decides: retry after a backoff, or give up.
/// </summary>
internal sealed class CoordinatorActor(Run run) : UntypedActor
{
    private readonly Dictionary<LiveConsumer, IActorRef> _consumers = [];
    private readonly Dictionary<LiveConsumer, List<Attempt>> _sorted = [];
    private int _created;

    protected override void OnReceive(object message)
    {
        switch (message)
        {
            case Offer offer:
                Distribute(offer.Attempts);
                break;
            case Retire retire when _consumers.Remove(retire.LiveConsumer, out var consumer):
                Context.Unwatch(consumer);
                consumer.Tell(retire);
                break;
            case Terminated stopped:
                throw new InvalidOperationException($"The actor of consumer {stopped.ActorRef.Path.Name} stopped.");
        }
    }

    protected override SupervisorStrategy SupervisorStrategy() =>
        new OneForOneStrategy(-1, -1, Decider.From(Decide), loggingEnabled: false);

    // The failure names its attempts and their numbers come from the journal, so the actor resumes and nothing else is disturbed.
    private Directive Decide(Exception cause)
    {
        if (cause is not AttemptsFailedException failure)
            return Directive.Escalate;
        foreach (var attempt in failure.Attempts)
        {
            var said = Failure.Of(attempt.Error!);
            attempt.Backoff = attempt.Spec.Retry.Decide(
                attempt.Number,
                said.Permanent,
                said.RetryAfter,
                Random.Shared.NextDouble()
            );
            run.Outcomes.Add(attempt);
        }
        return Directive.Resume;
    }

    private void Distribute(List<Attempt> attempts)
    {
        foreach (var attempt in attempts)
        {
            if (!_sorted.TryGetValue(attempt.LiveConsumer, out var own))
                _sorted.Add(attempt.LiveConsumer, own = []);
            own.Add(attempt);
        }
        foreach (var (lane, own) in _sorted)
        {
            if (!_consumers.TryGetValue(lane, out var consumer))
            {
                var spec = own[0].Spec;
                var props = Props.Create(() => new ConsumerActor(run, spec)).WithDispatcher(QueueRuntime.Dispatcher);
                _consumers.Add(lane, consumer = Context.Watch(Context.ActorOf(props, $"{spec.Name}.{++_created}")));
            }
            consumer.Tell(new Offer(own));
        }
        _sorted.Clear();
    }

    internal sealed record Offer(List<Attempt> Attempts);

    /// <summary>The consumer was removed.</summary>
    internal sealed record Retire(LiveConsumer LiveConsumer);
}

/// <summary>How a consumer's actor fails when handlers have.</summary>
internal sealed class AttemptsFailedException(IReadOnlyList<Attempt> attempts) : Exception("Handlers failed.")
{
    public IReadOnlyList<Attempt> Attempts => attempts;
}
