using Akka.Actor;
using Mq.Handlers;
using Mq.Rules;

namespace Mq.Actors;

/// <summary>One consumer: gives offered attempts to its slots, times them, and fails to its supervisor when a handler does.</summary>
internal sealed class ConsumerActor : UntypedActor
{
    private readonly Run _run;
    private readonly HandlerSlots _slots;
    private readonly ITimer _timer;
    private bool _timing;
    private bool _retiring;

    public ConsumerActor(Run run, ConsumerSpec spec)
    {
        var self = Self;
        (_run, _slots) = (run, new HandlerSlots(run, spec, self));
        _timer = run.Clock.CreateTimer(() => self.Tell(Cue.CheckTimeouts, ActorRefs.NoSender));
    }

    internal enum Cue
    {
        CheckTimeouts,
        Failed,
    }

    protected override void OnReceive(object message)
    {
        switch (message)
        {
            case CoordinatorActor.Offer offer:
                _slots.Offer(offer.Attempts);
                if (!_timing)
                    CheckTimeouts();
                break;
            case Cue.Failed when _slots.TakeFailures() is { Count: > 0 } failures:
                throw new AttemptsFailedException(failures);
            case Returned returned:
                // By way of this actor, so that it follows the supervisor's decision on the same attempts.
                returned.Attempts.ForEach(attempt => _run.Outcomes.Add(attempt, late: true));
                break;
            case Cue.CheckTimeouts:
                CheckTimeouts();
                break;
            case CoordinatorActor.Retire:
                _retiring = true;
                CheckTimeouts();
                break;
        }
    }

    protected override void PostStop() => _timer.Dispose();

    // One timer for the earliest deadline, not one for each attempt.
    private void CheckTimeouts()
    {
        var next = _slots.CheckTimeouts();
        _timing = next != Micros.Never;
        if (_retiring && _slots.IsIdle)
            Self.Tell(PoisonPill.Instance);
        else if (_timing || _retiring)
            _run.Clock.Set(_timer, _retiring ? Math.Min(next, _run.Clock.Now + Micros.Second) : next);
    }

    /// <summary>The handler of abandoned attempts has returned after all.</summary>
    internal sealed record Returned(List<Attempt> Attempts);
}
