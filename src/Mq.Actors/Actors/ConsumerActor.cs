using Akka.Actor;
using Mq.Handlers;
using Mq.Rules;
using Mq.Runtime;
using static Mq.Actors.ConsumerProtocol;

namespace Mq.Actors;

/// <summary>
/// Runs and times one consumer's attempts. Its <see cref="HandlerSlots"/> call the handler, off the actor's thread. A
/// success goes straight back to the <see cref="CoordinatorActor"/>. A failure fails this actor, and so reaches the
/// coordinator through its supervision strategy.
/// </summary>
internal sealed class ConsumerActor : UntypedActor
{
    private const long DrainCheckInterval = Micros.Second;

    private readonly QueueClock _clock;
    private readonly FinishedAttempts _finished;
    private readonly HandlerSlots _slots;

    // One timer for the earliest timeout, not one for each attempt.
    private readonly ITimer _timer;
    private long _nextCheck = Micros.Never;

    public ConsumerActor(ConsumerSpec spec, HandlerContext handlers)
    {
        var self = Self;
        _clock = handlers.Clock;
        _finished = handlers.Finished;
        _slots = new HandlerSlots(
            spec,
            handlers,
            onFailure: () => self.Tell(new HandlersFailed(), ActorRefs.NoSender),
            onAbandonedReturn: attempts => self.Tell(new AbandonedHandlerReturned(attempts), ActorRefs.NoSender)
        );
        _timer = _clock.CreateTimer(() => self.Tell(new CheckTimeouts(), ActorRefs.NoSender));
    }

    protected override void OnReceive(object message) => Running(message);

    protected override void PostStop() => _timer.Dispose();

    private void Running(object message)
    {
        switch (message)
        {
            case Offer offer:
                _slots.Offer(offer.Attempts);
                if (_nextCheck == Micros.Never)
                    CheckAgainAt(_slots.EnforceTimeouts());
                break;
            case HandlersFailed:
                var failures = _slots.TakeFailures();
                if (failures.Count > 0)
                    throw new AttemptsFailedException(failures);
                break;
            case AbandonedHandlerReturned returned:
                // By way of this actor, so that it follows the supervisor's decision on the same attempts.
                returned.Attempts.ForEach(_finished.AddAbandoned);
                break;
            case CheckTimeouts:
                CheckAgainAt(_slots.EnforceTimeouts());
                break;
            case Drain:
                Become(Draining);
                StopIfIdle();
                break;
        }
    }

    /// <summary>The consumer was removed, and its last handlers still run.</summary>
    private void Draining(object message)
    {
        if (message is CheckTimeouts)
            StopIfIdle();
        else
            Running(message);
    }

    private void StopIfIdle()
    {
        var nextTimeout = _slots.EnforceTimeouts();
        // Behind the mailbox, which may hold the return of an abandoned handler.
        if (_slots.IsIdle)
            Self.Tell(PoisonPill.Instance);
        else
            CheckAgainAt(Math.Min(nextTimeout, _clock.Now + DrainCheckInterval));
    }

    private void CheckAgainAt(long time)
    {
        _nextCheck = time;
        if (time != Micros.Never)
            _clock.Set(_timer, time);
    }
}

/// <summary>How a consumer's actor fails when handlers have.</summary>
internal sealed class AttemptsFailedException(IReadOnlyList<Attempt> attempts) : Exception("Handlers failed.")
{
    public IReadOnlyList<Attempt> Attempts => attempts;
}
