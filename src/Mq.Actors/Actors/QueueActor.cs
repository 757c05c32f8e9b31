using Akka.Actor;
using Akka.Event;
using Mq.Commits;
using Mq.Handlers;
using Mq.Partitions;
using Mq.Recovery;
using Mq.Rules;
using Mq.Runtime;
using Mq.Telemetry;

namespace Mq.Actors;

/// <summary>
/// The shell around one partition's rules. It feeds them commands, outcomes and the time; hands what they record to the
/// journal, one commit at a time; and once that is on disk, answers callers and forwards work to the coordinator.
/// </summary>
internal sealed class QueueActor(LocalPartition partition) : UntypedActor
{
    private readonly CancellationTokenSource _ended = new();
    private readonly List<(Attempt Attempt, bool Late)> _outcomes = [];
    private readonly CommitLinger _gathering = new();
    private readonly WarningLog _warnings = new(Context.GetLogger(), partition.Spec);
    private Run? _run;
    private QueueRules _rules = null!;
    private StallDetector _stalls = null!;
    private IActorRef _journal = ActorRefs.Nobody;
    private IActorRef _coordinator = ActorRefs.Nobody;
    private ITimer? _timer;
    private long _timerDue = Micros.Never;
    private SuspectPermit? _turn;
    private Gauges? _gauges;
    private Batch? _writing;
    private bool _flushAsked;
    private bool _serving;
    private bool _closed;

    protected override void PreStart()
    {
        partition.SetDown(false);
        TellSelfAfter(PartitionRecovery.RecoverAsync(partition, _ended.Token), recovery =>
            (
                _ended,
                recovery.IsCompletedSuccessfully
                    ? (object)recovery.Result
                    : recovery.Exception?.InnerException ?? new TaskCanceledException(recovery)
            )
        );
    }

    protected override void OnReceive(object message)
    {
        switch (message)
        {
            case Command command when !_serving:
                command.Fail(partition.Unavailable());
                return;
            case Command command:
                _gathering.Arrived();
                if (command is not Publish)
                    TakeOutcomes();
                _rules.Handle(command, Now());
                break;
            case Outcomes outcomes when outcomes == _run?.Outcomes:
                TakeOutcomes();
                break;
            case JournalActor.Written written when written.Batch == _writing:
                _writing = null;
                _stalls.OnWritten();
                _gathering.Answered(written.Batch.Answers.Count);
                Release(written.Batch);
                break;
            case Cue.Flush when _gathering.IsWorthATurn():
                ThreadPool.UnsafeQueueUserWorkItem(
                    static self => self.Tell(Cue.Flush, ActorRefs.NoSender),
                    Self,
                    preferLocal: false
                );
                return;
            case Cue.Flush when _run is not null:
                _flushAsked = false;
                Commit();
                return;
            case Cue.Ring when _run is not null:
                _timerDue = Micros.Never;
                _rules.Tick(Now());
                break;
            case Abandon abandon when _serving:
                _rules.Abandon(abandon.Command, new OperationCanceledException(abandon.Token), Now());
                break;
            default:
                if (!Manage(message))
                    return;
                break;
        }
        AnswerAtOnce();
        // Behind whatever is in the mailbox, so that one commit takes it all.
        if (_writing is null && !_flushAsked)
        {
            _flushAsked = true;
            Self.Tell(Cue.Flush);
        }
    }

    protected override void PreRestart(Exception reason, object message)
    {
        (message as Command)?.Fail(Unknown());
        base.PreRestart(reason, message);
    }

    protected override void PostStop()
    {
        partition.SetDown(true);
        _ended.Cancel();
        _ended.Dispose();
        _timer?.Dispose();
        _gauges?.Dispose();
        _turn?.Dispose();
        if (_run is null)
            return;
        foreach (var attempt in _rules.Outstanding.Where(attempt => !attempt.TryRecall()))
            HandlerSlots.Interrupt(attempt);
        var unanswered = _rules.Waiting.Concat(_writing?.Answers ?? []).ToList();
        while (_rules.Books.Output.Take() is { } batch)
            unanswered.AddRange(batch.Answers);
        AnswerAtOnce();
        unanswered.ForEach(command => command.Fail(command.Recorded ? Unknown() : partition.Unavailable()));
    }

    protected override SupervisorStrategy SupervisorStrategy() =>
        new OneForOneStrategy(-1, -1, Decider.From(Directive.Escalate), loggingEnabled: false);

    /// <summary>Starting, stopping and failing. Returns whether the rules may have something new to commit.</summary>
    private bool Manage(object message)
    {
        switch (message)
        {
            case (CancellationTokenSource run, ReplayResult recovered) when run == _ended:
                Open(recovered);
                return true;
            case (CancellationTokenSource run, Exception cause) when run == _ended:
                throw cause;
            case JournalActor.Failed failed when Sender.Equals(_journal):
                throw failed.Cause;
            case Tenure tenure when tenure == _run?.Tenure:
                throw tenure.Loss!;
            case Terminated child when child.ActorRef.Equals(_journal) || child.ActorRef.Equals(_coordinator):
                throw new InvalidOperationException($"Its {child.ActorRef.Path.Name} actor stopped.");
            case Cue.SnapshotWanted when _serving && !partition.IsStopping:
                _rules.Snapshots.BeginForCleanUp();
                return true;
            case SuspectPermit turn when turn == _turn:
                _rules.Probation.SetTurn(turn.IsGranted ? Turn.Granted : Turn.Waiting);
                return true;
            case Reachable reachable when reachable.Run == _run:
                _stalls.OnReady(reachable.Since);
                return true;
            case Cue.Stop when !_serving:
                Context.Stop(Self);
                return false;
            case Cue.Stop:
                _rules.Stop(Now());
                TellSelfAfter(Task.Delay(partition.Runtime.ShutdownTimeout, _ended.Token), _ => Cue.Deadline);
                return true;
            case Cue.Deadline when _serving && !_closed:
                Close();
                return true;
            default:
                return false;
        }
    }

    private void Open(ReplayResult recovered)
    {
        var self = Self;
        var clock = new QueueClock(partition.Runtime.Time, recovered.Last);
        var run = new Run(partition, clock, new Outcomes(self), new Tenure(partition, clock, self));
        _rules = new QueueRules(
            partition.Spec,
            recovered.State,
            Random.Shared.NextInt64(1L << MessageId.EpochBits),
            Random.Shared.Next()
        );
        _stalls = new StallDetector(_rules, clock, watchesTime: partition.Runtime.Time == TimeProvider.System);
        (_run, _rules.Snapshots.Since) = (run, recovered.SinceSnapshot);
        _timer = run.Clock.CreateTimer(() => self.Tell(Cue.Ring, ActorRefs.NoSender));
        _journal = Context.Watch(Context.ActorOf(JournalActor.PropsFor(run, recovered.Last), "journal"));
        _coordinator = Context.Watch(
            Context.ActorOf(
                Props.Create(() => new CoordinatorActor(run)).WithDispatcher(QueueRuntime.Dispatcher),
                "coordinator"
            )
        );
        _rules.Open(partition.Consumers, newProcess: !partition.Started.IsCompleted, run.Clock.Now);
    }

    private void Commit()
    {
        TakeOutcomes();
        if (_rules.Books.Stopping && !_closed && _rules.Outstanding.All(attempt => attempt.Abandoned))
            Close();
        var books = _rules.Books;
        books.Skew = _run!.Clock.Skew();
        while (_writing is null && _rules.TakeBatch(Now()) is { } batch)
        {
            if (batch.Records.Count == 0)
            {
                Release(batch);
                continue;
            }
            _writing = batch;
            _stalls.OnWriting(books.Now);
            _journal.Tell(new JournalActor.Write(batch, books.Now, books.Skew));
        }
        AnswerAtOnce();
        AskOrGiveUpTurn();
        if (_writing is null && _closed)
            Context.Stop(Self);
    }

    /// <summary>Carries out the effects of a batch that is on disk.</summary>
    private void Release(Batch batch)
    {
        if (!_serving)
        {
            (_serving, _gauges) = (true, new Gauges(partition.Spec.Partition, _rules.Glance));
            AwaitOtherQueues(_run!);
            partition.OnServing();
        }
        foreach (var warning in batch.Warnings)
            _warnings.Write(warning, _rules.Books.Now);
        foreach (var hold in batch.Holds)
            _ = PassOnAsync(hold);
        if (batch.Offers.Count > 0)
            _coordinator.Tell(new CoordinatorActor.Offer(batch.Offers));
        batch.Interruptions.ForEach(HandlerSlots.Interrupt);
        foreach (var lease in batch.EndedLeases)
            ProcessSpans.Report(partition.Queue.Processing(lease.Delivery.Consumer), lease, _rules.Books.Skew);
        foreach (var lane in batch.Retired)
            _coordinator.Tell(new CoordinatorActor.Retire(lane));
        foreach (var command in batch.Answers)
        {
            if (command is Register or Remove)
                partition.Consumers = [.. _rules.Books.Lanes.All.Where(lane => lane.Present).Select(lane => lane.Spec)];
            command.Complete();
        }
    }

    // Synchronously, so that the message is ahead of any caller's.
    private void AwaitOtherQueues(Run run)
    {
        var self = Self;
        partition.Runtime.Serving.ContinueWith(
            _ => self.Tell(new Reachable(run, run.Clock.Now), ActorRefs.NoSender),
            _ended.Token,
            TaskContinuationOptions.ExecuteSynchronously,
            TaskScheduler.Default
        );
    }

    // A partition that misses it is asked for the same pause at its own next attempt.
    private async Task PassOnAsync(Hold hold)
    {
        if (partition.Queue.Engine is { } engine)
            await ((Task)engine.SendAsync(hold, default)).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
    }

    /// <summary>The time for the rules, once any stall has been allowed for.</summary>
    private long Now()
    {
        var now = _run!.Clock.Now;
        _stalls.Check(now);
        return now;
    }

    private void AskOrGiveUpTurn()
    {
        if (_rules.Probation.WantsTurn == _turn is not null)
            return;
        _turn?.Dispose();
        _turn = _turn is null ? new SuspectPermit(Self) : null;
        _rules.Probation.SetTurn(Turn.NotAsked);
    }

    private void TakeOutcomes()
    {
        if (!_run!.Outcomes.TryTake(_outcomes))
            return;
        var now = Now();
        foreach (var (attempt, late) in _outcomes)
        {
            if (late)
                _rules.Release(attempt, now);
            else
                _rules.Finish(attempt, now);
        }
        _outcomes.Clear();
    }

    private void AnswerAtOnce()
    {
        var immediate = _rules.Books.Output.Immediate;
        immediate.ForEach(command => command.Complete());
        immediate.Clear();
        var due = Math.Min(_rules.NextAlarm, _stalls.NextLook());
        if (due < _timerDue && !_ended.IsCancellationRequested)
            _run!.Clock.Set(_timer!, _timerDue = due);
    }

    private void Close()
    {
        TakeOutcomes();
        _rules.Close(Now());
        _closed = true;
    }

    // PipeTo would also send the cancellation at a stop, which the application's log would show as a dead letter.
    private void TellSelfAfter<T>(T task, Func<T, object> message)
        where T : Task
    {
        var (self, ended) = (Self, _ended.Token);
        task.ContinueWith(
            _ => self.Tell(message(task), ActorRefs.NoSender),
            ended,
            TaskContinuationOptions.None,
            TaskScheduler.Default
        );
    }

    private MqException Unknown() =>
        new(
            MqError.OutcomeUnknown,
            $"The outcome is unknown; repeat a publish with a de-duplication key. {partition.Problem}".TrimEnd()
        );

    /// <summary>The caller of a command has cancelled.</summary>
    internal sealed record Abandon(Command Command, CancellationToken Token);

    /// <summary>Workers can reach the queue, since that time.</summary>
    private sealed record Reachable(Run Run, long Since);

    /// <summary>The messages that carry nothing.</summary>
    internal enum Cue
    {
        Flush,
        Ring,
        SnapshotWanted,
        Stop,
        Deadline,
    }
}
