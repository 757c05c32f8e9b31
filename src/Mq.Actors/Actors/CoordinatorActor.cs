using Akka.Actor;
using Mq.Commits;
using Mq.Handlers;
using Mq.Recovery;
using Mq.Retention;
using Mq.Rules;
using Mq.Runtime;
using Mq.Telemetry;
using static Mq.Actors.CoordinatorProtocol;

namespace Mq.Actors;

/// <summary>
/// Holds one partition's <see cref="QueueRules"/>, and so decides what runs next. It goes round one loop:
/// <list type="number">
/// <item>Commands, finished attempts and the time go into the rules (<see cref="InAnyOpenBehaviour"/>).</item>
/// <item>What the rules have recorded goes to the <see cref="JournalActor"/> as one commit
/// (<see cref="Commit"/>).</item>
/// <item>Once that is on disk, callers get their answers, and each <see cref="ConsumerActor"/> gets the deliveries
/// whose dependencies have ended (<see cref="CarryOut"/>).</item>
/// </list>
/// It is the parent of the consumer actors, and its supervision strategy decides each retry (<see cref="Decide"/>).
/// Its behaviours follow each other: Recovering, Opening, Serving, Stopping, Closing.
/// </summary>
internal sealed class CoordinatorActor(
    DeclaredQueue queue,
    QueueSpec spec,
    QueueRuntime runtime,
    PartitionLifecycle lifecycle,
    RegisteredConsumers registered,
    JournalOwnership ownership,
    BackgroundWork background
) : UntypedActor
{
    private readonly CancellationTokenSource _stopped = new();
    private readonly QueueLog _log = runtime.Log.Of(spec.Name);
    private readonly SuccessCounter _successes = new(queue.Processing);
    private readonly List<IDisposable> _resources = [];

    // Made by Open, once the journal has been read.
    private QueueRules _rules = null!;
    private QueueClock _clock = null!;
    private TickTimer _ticks = null!;
    private StallDetector _stalls = null!;
    private SuspectPermit _permit = null!;
    private HandlerGate.Member _gate = null!;
    private FinishedAttempts _finished = null!;
    private GroupCommit _commits = null!;
    private ConsumerActors _consumers = null!;

    // Still set in PostStop if the rules threw on it.
    private Command? _commandInRules;

    protected override void PreStart()
    {
        var recovery = new PartitionRecovery(spec, runtime, lifecycle, ownership, background);
        recovery
            .RecoverAsync(_stopped.Token)
            .PipeTo(Self, success: replay => new Recovered(replay), failure: cause => new RecoveryFailed(cause));
    }

    protected override void OnReceive(object message) => Recovering(message);

    /// <summary>The journal is being read.</summary>
    private void Recovering(object message)
    {
        switch (message)
        {
            case Recovered recovered:
                Open(recovered.Replay);
                Become(Opening);
                break;
            case RecoveryFailed failed:
                throw failed.Cause;
            case CommandBurst burst:
                burst.RefuseRest(lifecycle.Unavailable);
                break;
            case StopPartition:
                Context.Stop(Self);
                break;
        }
    }

    /// <summary>
    /// The first commit is being written. Until it is on disk, the store may yet refuse this process.
    /// </summary>
    private void Opening(object message)
    {
        switch (message)
        {
            case JournalProtocol.Written:
                StartServing();
                Become(Serving);
                InAnyOpenBehaviour(message);
                break;
            case CommandBurst burst:
                burst.RefuseRest(lifecycle.Unavailable);
                break;
            case StopPartition:
                Context.Stop(Self);
                break;
            default:
                InAnyOpenBehaviour(message);
                break;
        }
    }

    private void Serving(object message)
    {
        switch (message)
        {
            case TakeSnapshot:
                _rules.SnapshotForRetention();
                AfterInput();
                break;
            case StopPartition:
                _rules.Stop(Now());
                TellSelfAfter(lifecycle.StopsAtOnce ? TimeSpan.Zero : runtime.ShutdownTimeout, new ShutdownTimedOut());
                AfterInput();
                Become(Stopping);
                break;
            default:
                InAnyOpenBehaviour(message);
                break;
        }
    }

    /// <summary>Nothing new is admitted or started, and running handlers may finish.</summary>
    private void Stopping(object message)
    {
        switch (message)
        {
            case CommitNow:
                CollectFinishedAttempts();
                // When the whole store stops, the handlers of its other partitions may still publish to this one.
                var othersMayPublish = runtime.Handlers.IsClosed && !runtime.Handlers.Drained.IsCompleted;
                if (!_rules.HasRunningHandlers && !othersMayPublish)
                    Close();
                InAnyOpenBehaviour(message);
                break;
            case ShutdownTimedOut:
                Close();
                AfterInput();
                break;
            default:
                InAnyOpenBehaviour(message);
                break;
        }
    }

    /// <summary>The last commits are being written.</summary>
    private void Closing(object message)
    {
        InAnyOpenBehaviour(message);
        if (_commits.IsIdle)
            Context.Stop(Self);
    }

    /// <summary>What every behaviour after <see cref="Recovering"/> has in common.</summary>
    private void InAnyOpenBehaviour(object message)
    {
        switch (message)
        {
            case CommandBurst burst:
                Handle(burst);
                break;
            case CommitNow:
                if (_commits.TryBeginCommit())
                    Commit();
                if (_rules.IsEnding && !_rules.HasRunningHandlers)
                    _gate.OnDrained();
                lifecycle.HandlersAreIdle = _rules.HoldsHandlers && !_rules.HasRunningHandlers;
                break;
            case JournalProtocol.Written written:
                _commits.OnWritten(written.Commit);
                _stalls.OnWritten();
                CarryOut(written.Commit);
                AfterInput();
                break;
            case AttemptsFinished:
                CollectFinishedAttempts();
                AfterInput();
                break;
            case Tick:
                _ticks.OnTick();
                ReadTimeOfDay();
                _rules.Tick(Now());
                AfterInput();
                break;
            case CancelWait cancel:
                _rules.CancelWait(cancel.Command, new OperationCanceledException(cancel.Token), Now());
                AfterInput();
                break;
            case PermitChanged:
                _rules.SetSuspectPermit(_permit.State);
                AfterInput();
                break;
            case GateChanged:
                _rules.Tick(Now());
                FollowGate();
                AfterInput();
                break;
            case QueuesReady ready:
                _stalls.OnQueuesReady(ready.Since);
                AfterInput();
                break;
            case JournalProtocol.WriteFailed failed:
                throw failed.Cause;
            case OwnershipLost lost:
                throw lost.Cause;
            case Terminated child:
                throw new InvalidOperationException($"Its {child.ActorRef.Path.Name} actor stopped.");
        }
    }

    private void Handle(CommandBurst burst)
    {
        ReadTimeOfDay();
        var now = Now();
        while (burst.TryTake(out var command))
        {
            _commandInRules = command;
            _commits.OnCommandArrived();
            // A query or an operator should see what handlers have finished. A publish need not wait for that.
            if (command is not Publish)
            {
                CollectFinishedAttempts();
                now = Now();
            }
            _rules.Handle(command, now);
            _commandInRules = null;
            AnswerImmediate();
        }
        AfterInput();
    }

    /// <summary>Hands what the rules have recorded to the journal actor.</summary>
    private void Commit()
    {
        CollectFinishedAttempts();
        ReadTimeOfDay();
        while (_rules.TakeCommit(Now()) is { } commit)
        {
            if (commit.Records.Count > 0)
            {
                _stalls.OnWriting(commit.Time);
                _commits.Write(commit);
                break;
            }
            // It has nothing to store, and all before it is on disk.
            CarryOut(commit);
        }
        AnswerImmediate();
        SetNextTick();
        if (_rules.WantsSuspectPermit != _permit.IsRequested)
            TogglePermitRequest();
    }

    /// <summary>Carries out the effects of a commit that is on disk.</summary>
    private void CarryOut(PendingCommit commit)
    {
        _log.Write(commit, spec);
        foreach (var hold in commit.Holds)
            _ = queue.HoldOtherPartitionsAsync(hold);
        _consumers.Offer(commit.Offers);
        foreach (var attempt in commit.Interruptions)
            HandlerSlots.Interrupt(attempt);
        foreach (var lease in commit.EndedLeases)
        {
            ProcessSpans.Report(queue.Processing(lease.Delivery.Consumer), lease, commit.Skew);
            if (lease.Error is null)
                _successes.Add(lease.Delivery.Consumer);
        }
        _successes.Flush();
        foreach (var consumer in commit.RemovedConsumers)
            _consumers.Remove(consumer);
        foreach (var command in commit.Answers)
        {
            if (command is Register or Remove)
                registered.Update(_rules.Consumers);
            command.Complete();
        }
    }

    protected override SupervisorStrategy SupervisorStrategy() =>
        new OneForOneStrategy(
            maxNrOfRetries: -1,
            withinTimeMilliseconds: -1,
            Decider.From(Decide),
            loggingEnabled: false
        );

    /// <summary>
    /// A failed handler fails its consumer's actor. The retry policy gives each attempt a backoff or gives it up, and
    /// the rules record that. The actor resumes, so its other attempts go on. Any other failure is the partition's.
    /// </summary>
    private Directive Decide(Exception cause)
    {
        if (cause is not AttemptsFailedException failed)
            return Directive.Escalate;
        // Earlier successes first, as the circuit breaker has counted them.
        CollectFinishedAttempts();
        // A failure is a system message, and so overtakes the news of the stop that may have caused it.
        if (runtime.Handlers.IsClosed)
            FollowGate();
        var now = Now();
        foreach (var attempt in failed.Attempts)
        {
            attempt.Backoff = attempt.DecideBackoff(jitter: Random.Shared.NextDouble());
            _rules.FinishAttempt(attempt, now);
        }
        AfterInput();
        return Directive.Resume;
    }

    private void CollectFinishedAttempts()
    {
        var finished = _finished.Collect();
        if (finished.Count == 0)
            return;
        var now = Now();
        foreach (var (attempt, wasAbandoned) in finished)
        {
            if (wasAbandoned)
                _rules.ForgetAbandoned(attempt, now);
            else
                _rules.FinishAttempt(attempt, now);
            if (attempt is { Error: null, Postponement: null, IsTakenBack: false })
                _successes.Add(attempt.Spec.Name);
        }
        _successes.Flush();
        finished.Clear();
    }

    /// <summary>The rules have had an input, and may have something to commit.</summary>
    private void AfterInput()
    {
        AnswerImmediate();
        SetNextTick();
        _commits.RequestCommit();
    }

    private void AnswerImmediate()
    {
        foreach (var command in _rules.ImmediateAnswers)
            command.Complete();
        _rules.ImmediateAnswers.Clear();
    }

    private void SetNextTick() => _ticks.SetNoLaterThan(Math.Min(_rules.NextTick, _stalls.PlanHeartbeat()));

    private void ReadTimeOfDay() => _rules.SetSkew(_clock.Skew());

    /// <summary>The time for the rules, once any stall has been allowed for.</summary>
    private long Now()
    {
        var now = _clock.Now;
        _stalls.Check(now);
        return now;
    }

    private void FollowGate()
    {
        var gate = runtime.Handlers;
        if (lifecycle.HoldsHandlers)
            _rules.HoldHandlers();
        else if (gate.IsOpen)
            _rules.StartHandlers();
        if (gate.IsClosed)
            _rules.Drain(Now());
        if (gate.IsOverdue)
            _rules.InterruptHandlers();
    }

    private void TogglePermitRequest()
    {
        if (_permit.IsRequested)
            _permit.GiveBack();
        else
            _permit.Request();
        // The rules must not go by the earlier answer. PermitChanged brings the answer to a new request.
        _rules.SetSuspectPermit(PermitState.NotRequested);
    }

    private void Open(ReplayResult replay)
    {
        var self = Self;
        var epoch = Random.Shared.NextInt64(1L << MessageId.EpochBits);
        _rules = new QueueRules(spec, replay.State, epoch, seed: Random.Shared.Next(), replay.SinceSnapshot);
        _clock = new QueueClock(runtime.Time, replay.Last);
        _stalls = new StallDetector(_rules, _clock, isRealTime: runtime.Time == TimeProvider.System);
        _ticks = new TickTimer(_clock, () => Tell(self, new Tick()));
        _permit = new SuspectPermit(() => Tell(self, new PermitChanged()));
        _gate = runtime.Handlers.Join(() => Tell(self, new GateChanged()));
        _finished = new FinishedAttempts(() => Tell(self, new AttemptsFinished()));

        var retention = new RetentionWorker(spec, runtime, ownership.Journal, _clock, () =>
            Tell(self, new TakeSnapshot())
        );
        background.Add(retention.Completion);
        _resources.AddRange(_ticks, _permit, _gate, retention);

        var bookkeeping = new JournalBookkeeping(ownership, replay.Last, retention);
        var journal = Context.Watch(
            Context.ActorOf(JournalActor.PropsFor(spec.Name, runtime, ownership.Journal, bookkeeping), "journal")
        );
        _commits = new GroupCommit(
            commit => journal.Tell(new JournalProtocol.Write(commit), self),
            () => Tell(self, new CommitNow())
        );

        var ownershipCheck = new OwnershipCheck(ownership, _clock, cause => Tell(self, new OwnershipLost(cause)));
        var handlers = new HandlerContext(
            queue,
            runtime.HandlerServices,
            _clock,
            _finished,
            ownershipCheck,
            background,
            runtime.Handlers
        );
        _consumers = new ConsumerActors(Context, handlers);

        _rules.HoldHandlers();
        ReadTimeOfDay();
        _rules.Open(registered.Current, newProcess: !lifecycle.Started.IsCompleted, _clock.Now);
        FollowGate();
        AfterInput();
    }

    private void StartServing()
    {
        var self = Self;
        _resources.Add(new Gauges(spec, _rules, () => _clock.Now));
        // Synchronously, so that the message is ahead of any worker's.
        runtime.Serving.ContinueWith(
            _ => Tell(self, new QueuesReady(_clock.Now)),
            _stopped.Token,
            TaskContinuationOptions.ExecuteSynchronously,
            TaskScheduler.Default
        );
        lifecycle.OnServing();
    }

    private void Close()
    {
        CollectFinishedAttempts();
        _rules.Close(Now());
        Become(Closing);
    }

    protected override void PostStop()
    {
        _stopped.Cancel();
        _stopped.Dispose();
        foreach (var resource in _resources)
            resource.Dispose();
        var hasOpened = _commits is not null;
        if (!hasOpened)
            return;
        foreach (var attempt in _rules.OutstandingAttempts)
        {
            var neverStarted = attempt.TryRecall();
            if (!neverStarted)
                HandlerSlots.Interrupt(attempt);
        }
        RefuseUnanswered();
    }

    private void RefuseUnanswered()
    {
        _commandInRules?.Fail(lifecycle.OutcomeUnknown());
        AnswerImmediate();
        var unanswered = _rules.WaitingCommands.ToList();
        if (_commits.InFlight is { } inFlight)
            unanswered.AddRange(inFlight.Answers);
        while (_rules.Commits.Take() is { } commit)
            unanswered.AddRange(commit.Answers);
        foreach (var command in unanswered)
        {
            // Otherwise a late CancelWait would make the next coordinator end a wait in these rules.
            command.LeaveWaitList();
            command.Fail(command.Recorded ? lifecycle.OutcomeUnknown() : lifecycle.Unavailable());
        }
    }

    // Not Akka's scheduler, whose ticks may be half a second apart.
    private void TellSelfAfter(TimeSpan delay, PartitionMessage message) =>
        Task.Delay(delay, _stopped.Token).PipeTo(Self, success: () => message, failure: _ => message);

    private static void Tell(IActorRef self, PartitionMessage message) => self.Tell(message, ActorRefs.NoSender);
}
