using Mq.Rules;
using Mq.Telemetry;

namespace Mq.Handlers;

/// <summary>
/// Runs one consumer's handler, off its actor. Each of up to <c>concurrency</c> slots takes offers until there are
/// none.
/// </summary>
/// <param name="spec">The consumer.</param>
/// <param name="context">Its partition.</param>
/// <param name="onFailure">Called when <see cref="TakeFailures"/> begins to have something.</param>
/// <param name="onAbandonedReturn">Called when a handler returns that was given up on.</param>
internal sealed class HandlerSlots(
    ConsumerSpec spec,
    HandlerContext context,
    Action onFailure,
    Action<List<Attempt>> onAbandonedReturn
)
{
    /// <summary>How long after its timeout a handler is abandoned.</summary>
    private const long GracePeriod = Micros.Second;

    /// <summary>With this many handlers abandoned and still running, the next keeps its slot.</summary>
    private const int MaxAbandoned = 100;

    /// <summary>
    /// Recalled offers keep their messages in memory, so they are looked for after each so many bytes offered.
    /// </summary>
    private const long SweepBytes = 8 << 20;

    private const int MaxStacksOfRetriesPerSecond = 100;

    private readonly LogThrottle _stacksOfRetries = new(MaxStacksOfRetriesPerSecond, TimeProvider.System);
    private readonly ConsumerHandler _handler = new(spec, context);
    private readonly Operation _processing = context.Queue.Processing(spec.Name);
    private readonly int _maxLiveOffers = (spec.Concurrency * spec.BatchSize) + context.Queue.Spec.Lookahead;
    private readonly Lock _lock = new();
    private readonly HashSet<Slot> _open = [];
    private readonly OfferQueue _offers = new();
    private List<Attempt> _failures = [];
    private int _abandoned;
    private long _bytesSinceSweep;

    public bool IsIdle
    {
        get
        {
            lock (_lock)
                return _open.Count == 0 && _abandoned == 0 && _failures.Count == 0;
        }
    }

    /// <summary>
    /// Cancels the attempt's token. Its callbacks are the handler's code, so they too run on handler threads.
    /// </summary>
    public static void Interrupt(Attempt attempt) => HandlerThreads.Start(attempt.Interruption.Cancel);

    public void Offer(List<Attempt> attempts)
    {
        lock (_lock)
        {
            // Recalled offers are passed over when their turn comes, but behind a slow handler they must not pile up.
            if (_offers.Count > 2 * _maxLiveOffers || _bytesSinceSweep > SweepBytes)
            {
                _offers.DropRecalled();
                _bytesSinceSweep = 0;
            }
            foreach (var attempt in attempts)
            {
                _offers.Add(attempt);
                _bytesSinceSweep += attempt.Delivery.Message.Size;
            }
            OpenSlots();
        }
    }

    public List<Attempt> TakeFailures()
    {
        lock (_lock)
        {
            var failures = _failures;
            _failures = [];
            return failures;
        }
    }

    /// <summary>Interrupts or abandons handlers that are overdue, and returns when to look again.</summary>
    public long EnforceTimeouts()
    {
        lock (_lock)
        {
            var now = context.Clock.Now;
            var next = _open.Count > 0 ? now + spec.Timeout : Micros.Never;
            foreach (var slot in _open.Where(slot => slot.Attempts.Count > 0).ToList())
            {
                if (slot.Deadline <= now)
                    OnOverdue(slot, now);
                next = Math.Min(next, slot.Deadline);
            }
            return next;
        }
    }

    private void OpenSlots()
    {
        // In an order window, one offer can bring a run that fills a whole batch.
        var offersForEachSlot = spec.OrderWindow > 1 ? 1 : spec.BatchSize;
        var unclaimed = _offers.Count;
        while (unclaimed > 0 && _open.Count < spec.Concurrency)
        {
            var slot = new Slot();
            _open.Add(slot);
            context.Background.OnSlotOpened();
            if (_handler.MayBlock)
                HandlerThreads.Start(() => _ = RunAsync(slot));
            else
                ThreadPool.UnsafeQueueUserWorkItem(opened => _ = RunAsync(opened), slot, preferLocal: false);
            unclaimed -= offersForEachSlot;
        }
    }

    private async Task RunAsync(Slot slot)
    {
        var now = context.Clock.Now;
        var hasWork = ReportAndRefill(slot, now);
        while (hasWork && await context.Ownership.IsOwnerAsync(now))
        {
            var call = HandlerCall.Begin(context.Queue);
            var spans = ProcessSpans.Start(_processing, slot.Attempts);
            Exception? thrown;
            try
            {
                // Not ConfigureAwait(false): the next handler must start on a handler thread too.
                thrown = await _handler.CallAsync(slot.Attempts);
            }
            catch (Exception e)
            {
                // Disposing the attempt's services can fail too.
                thrown = e;
            }
            call.End();
            now = context.Clock.Now;
            ProcessSpans.End(_processing, slot.Attempts, spans, thrown, now);
            SetErrors(slot, thrown);
            hasWork = ReportAndRefill(slot, now);
        }
        context.Background.OnSlotClosed();
    }

    private void SetErrors(Slot slot, Exception? thrown)
    {
        // The attempts of an abandoned slot have failed already, and are the coordinator's now.
        if (!slot.TryMarkReturned())
            return;

        for (var i = 0; i < slot.Attempts.Count; i++)
        {
            var attempt = slot.Attempts[i];
            var own = SeparateFailuresException.ThrownFor(i, thrown);
            var mayBeBlameless = attempt.Error is null && own is not null && ThrewForNextInRun(slot, i, thrown);

            // A handler that returns normally has succeeded, even after its timeout.
            if (own is not null && slot.HasTimedOut)
                SetFailure(attempt, TimeoutError(cause: own), rules: []);
            else if ((attempt.Error ?? own) is { } error)
                SetFailure(attempt, error, spec.Handler!.RetryRules);

            // It is not given up on until it has failed without the rest of its run.
            if (mayBeBlameless && attempt.DecideBackoff(jitter: 0) is null)
                attempt.IsTakenBack = true;

            if (attempt.Error is not null && DisposedServices.HaveCaused(attempt.Error, context.Services.Container))
                StopForDisposedServices(attempt);
        }
    }

    private static bool ThrewForNextInRun(Slot slot, int index, Exception? thrown)
    {
        var next = index + 1;
        var isInBatch = next < slot.Attempts.Count && slot.Attempts[next] == slot.Attempts[index].NextInRun;
        return isInBatch && SeparateFailuresException.ThrownFor(next, thrown) is not null;
    }

    private void SetFailure(Attempt attempt, Exception error, IReadOnlyList<RetryRule> rules)
    {
        attempt.SetFailure(error, rules);

        // Formatting a stack costs more than all the rest of an attempt, so a flood of retries keeps only a sample.
        var isLastAttempt = attempt.DecideBackoff(jitter: 0) is null;
        var keepsStack = isLastAttempt || _stacksOfRetries.Next() == LogThrottle.Verdict.Log;
        if (keepsStack)
            attempt.ErrorDetail = Errors.DetailOf(error);
    }

    /// <summary>
    /// A host whose start fails disposes its services without a stop. Every further attempt would fail.
    /// </summary>
    private void StopForDisposedServices(Attempt attempt)
    {
        attempt.IsInterruptedByStop = true;
        context.Gate.Close();
    }

    /// <summary>
    /// Reports what the slot has run, and starts what it runs next, under one lock. Returns false if the slot closes.
    /// </summary>
    private bool ReportAndRefill(Slot slot, long now)
    {
        lock (_lock)
        {
            if (slot.IsAbandoned)
            {
                _abandoned--;
                onAbandonedReturn(slot.Attempts);
                return false;
            }
            Report(slot, now);
            Refill(slot, now);
            if (slot.Attempts.Count > 0)
                return true;
            _open.Remove(slot);
            return false;
        }
    }

    private void Report(Slot slot, long now)
    {
        foreach (var attempt in slot.Attempts)
        {
            attempt.Returned = now;
            slot.NextInRun = attempt.End();
            if (attempt.Error is null || attempt.IsTakenBack)
                context.Finished.Add(attempt);
            else
                AddFailure(attempt);
        }
        slot.Attempts.Clear();
    }

    private void Refill(Slot slot, long now)
    {
        var nextInRun = slot.NextInRun;
        while (slot.Attempts.Count < spec.BatchSize && (nextInRun ?? _offers.Take()) is { } offer)
        {
            var started = offer.TryStart(now);
            if (started)
                slot.Attempts.Add(offer);
            nextInRun = started ? offer.NextInRun : null;
        }
        slot.Deadline = now + spec.Timeout;
        slot.Reset();
    }

    private void OnOverdue(Slot slot, long now)
    {
        slot.Deadline = now + GracePeriod;
        if (!slot.HasTimedOut)
        {
            slot.HasTimedOut = true;
            slot.Attempts.ForEach(Interrupt);
        }
        else if (_abandoned < MaxAbandoned && slot.TryMarkAbandoned())
        {
            Abandon(slot);
        }
    }

    /// <summary>
    /// Fails the attempts of a handler that ignores its token, and opens another slot in place of its own.
    /// </summary>
    private void Abandon(Slot slot)
    {
        _abandoned++;
        _open.Remove(slot);
        foreach (var attempt in slot.Attempts)
        {
            attempt.Abandoned = true;
            attempt.Error = TimeoutError(", and its handler did not return");
            attempt.End();
            AddFailure(attempt);
        }
        OpenSlots();
    }

    private void AddFailure(Attempt attempt)
    {
        _failures.Add(attempt);
        if (_failures.Count == 1)
            onFailure();
    }

    private DeliveryException TimeoutError(string detail = "", Exception? cause = null)
    {
        var seconds = (double)spec.Timeout / Micros.Second;
        var message = FormattableString.Invariant($"The attempt timed out after {seconds:0.###} s{detail}.");
        return new DeliveryException(message, cause) { Outage = true };
    }

    private sealed class Slot
    {
        private volatile SlotState _state;

        private enum SlotState
        {
            Running,
            Returned,
            Abandoned,
        }

        /// <summary>What its handler runs now: one attempt, or a batch.</summary>
        public List<Attempt> Attempts { get; } = [];

        /// <summary>The attempt that continues the run of the last one that it has reported.</summary>
        public Attempt? NextInRun { get; set; }
        public long Deadline { get; set; }
        public bool HasTimedOut { get; set; }
        public bool IsAbandoned => _state == SlotState.Abandoned;

        /// <summary>
        /// The handler's return races with its abandonment, and only one of them decides the attempts.
        /// </summary>
        public bool TryMarkReturned() => TryEnd(SlotState.Returned);

        /// <inheritdoc cref="TryMarkReturned"/>
        public bool TryMarkAbandoned() => TryEnd(SlotState.Abandoned);

        public void Reset()
        {
            _state = SlotState.Running;
            HasTimedOut = false;
        }

        private bool TryEnd(SlotState end) =>
            Interlocked.CompareExchange(ref _state, end, SlotState.Running) == SlotState.Running;
    }
}
