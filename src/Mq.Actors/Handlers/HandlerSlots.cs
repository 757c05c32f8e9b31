using Akka.Actor;
using Mq.Actors;
using Mq.Rules;
using Mq.Runtime;
using Mq.Telemetry;

namespace Mq.Handlers;

/// <summary>Runs one consumer's handler, off its actor. Each of up to <c>concurrency</c> slots takes offers until there are none.</summary>
internal sealed class HandlerSlots(Run run, ConsumerSpec spec, IActorRef owner)
{
    /// <summary>How long after its timeout a handler is given up on.</summary>
    private const long Grace = Micros.Second;

    /// <summary>With this many handlers given up on and still running, the next keeps its slot.</summary>
    private const int MostAbandoned = 100;

    /// <summary>Recalled offers keep their messages in memory, so they are looked for after each so many bytes offered.</summary>
    private const long SweepBytes = 8 << 20;

    private static readonly AsyncLocal<Call?> Current = new();

    private readonly Operation _processing = run.Partition.Queue.Processing(spec.Name);
    private readonly Lock _lock = new();
    private readonly HashSet<Slot> _busy = [];
    private Queue<Attempt> _offers = [];
    private List<Attempt> _failures = [];
    private int _abandoned;
    private long _bytesSinceSweep;

    public bool IsIdle
    {
        get
        {
            lock (_lock)
                return _busy.Count + _abandoned + _failures.Count == 0;
        }
    }

    public static bool IsInsideHandlerOf(DeclaredQueue queue) => Current.Value?.Queue == queue;

    /// <summary>The token's callbacks are the handler's code, so they too run on its threads.</summary>
    public static void Interrupt(Attempt attempt) => HandlerThreads.Start(attempt.Interruption.Cancel);

    public void Offer(List<Attempt> attempts)
    {
        lock (_lock)
        {
            // Recalled offers are passed over when their turn comes; behind a slow handler they must not pile up.
            if (
                _offers.Count > 2 * ((spec.Concurrency * spec.BatchSize) + run.Partition.Spec.Lookahead)
                || _bytesSinceSweep > SweepBytes
            )
            {
                _offers = new Queue<Attempt>(_offers.Where(attempt => !attempt.IsRecalled));
                _bytesSinceSweep = 0;
            }
            foreach (var attempt in attempts)
            {
                _offers.Enqueue(attempt);
                _bytesSinceSweep += attempt.Delivery.Message.Size;
            }
            OpenSlots();
        }
    }

    public List<Attempt> TakeFailures()
    {
        lock (_lock)
        {
            (var failures, _failures) = (_failures, []);
            return failures;
        }
    }

    /// <summary>Interrupts or abandons handlers that are overdue, and returns when to look again.</summary>
    public long CheckTimeouts()
    {
        lock (_lock)
        {
            var now = run.Clock.Now;
            var next = _busy.Count > 0 ? now + spec.Timeout : Micros.Never;
            foreach (var slot in _busy.Where(slot => slot.Attempts.Count > 0).ToList())
            {
                if (slot.Deadline <= now)
                    Overdue(slot, now);
                next = Math.Min(next, slot.Deadline);
            }
            return next;
        }
    }

    private void Overdue(Slot slot, long now)
    {
        slot.Deadline = now + Grace;
        if (!slot.TimedOut)
        {
            slot.TimedOut = true;
            slot.Attempts.ForEach(Interrupt);
        }
        else if (_abandoned < MostAbandoned)
        {
            _abandoned++;
            _busy.Remove(slot);
            foreach (var attempt in slot.Attempts)
            {
                (attempt.Abandoned, attempt.Error) = (true, TimedOut(", and its handler did not return"));
                attempt.CountOutcome();
                AddFailure(attempt);
            }
            OpenSlots();
        }
    }

    private void OpenSlots()
    {
        for (var wanted = _offers.Count; wanted > 0 && _busy.Count < spec.Concurrency; wanted -= spec.BatchSize)
        {
            var slot = new Slot();
            _busy.Add(slot);
            run.Partition.CountSlots(1);
            HandlerThreads.Start(() => _ = RunAsync(slot));
        }
    }

    private async Task RunAsync(Slot slot)
    {
        Exception? error = null;
        for (var now = run.Clock.Now; Turn(slot, error, now) && run.Tenure.HoldsAt(now); )
        {
            var call = Current.Value = new Call { Queue = run.Partition.Queue };
            var spans = ProcessSpans.Start(_processing, slot.Attempts);
            try
            {
                // Not ConfigureAwait(false): the next handler must start on a handler thread too.
                await Invoke(slot.Attempts);
                error = null;
            }
            catch (Exception e)
            {
                error = e;
            }
            call.Queue = null;
            now = run.Clock.Now;
            ProcessSpans.End(_processing, slot.Attempts, spans, error, now);
        }
        run.Partition.CountSlots(-1);
    }

    private Task Invoke(List<Attempt> attempts) =>
        spec.Handler!.Single is { } one
            ? one(DeliveryOf(attempts[0]), run.Partition.Runtime.HandlerServices)
            : spec.Handler.Batch!(attempts.ConvertAll(DeliveryOf));

    private static Delivery DeliveryOf(Attempt attempt) => new(attempt);

    /// <summary>Reports what the slot has run, and claims what it runs next. Returns false when the slot closes.</summary>
    private bool Turn(Slot slot, Exception? error, long now)
    {
        lock (_lock)
        {
            if (slot.Attempts is [{ Abandoned: true }, ..])
            {
                _abandoned--;
                owner.Tell(new ConsumerActor.Returned(slot.Attempts), ActorRefs.NoSender);
                return false;
            }
            foreach (var attempt in slot.Attempts)
            {
                attempt.Error = slot.TimedOut && error is not null ? TimedOut() : attempt.Error ?? error;
                attempt.CountOutcome();
                if (attempt.Error is null)
                    run.Outcomes.Add(attempt);
                else
                    AddFailure(attempt);
            }
            slot.Attempts.Clear();
            while (slot.Attempts.Count < spec.BatchSize && _offers.TryDequeue(out var offer))
            {
                if (offer.TryStart(now))
                    slot.Attempts.Add(offer);
            }
            (slot.Deadline, slot.TimedOut) = (now + spec.Timeout, false);
            return slot.Attempts.Count > 0 || !_busy.Remove(slot);
        }
    }

    private void AddFailure(Attempt attempt)
    {
        _failures.Add(attempt);
        if (_failures.Count == 1)
            owner.Tell(ConsumerActor.Cue.Failed, ActorRefs.NoSender);
    }

    private DeliveryException TimedOut(string more = "") =>
        new(
            FormattableString.Invariant(
                $"The attempt timed out after {(double)spec.Timeout / Micros.Second:0.###} s{more}."
            )
        )
        {
            Outage = true,
        };

    private sealed class Slot
    {
        public List<Attempt> Attempts { get; } = [];
        public long Deadline { get; set; }
        public bool TimedOut { get; set; }
    }

    /// <summary>One call of a handler. Work that it leaves running is no longer inside it once it has returned.</summary>
    private sealed class Call
    {
        public DeclaredQueue? Queue { get; set; }
    }
}
