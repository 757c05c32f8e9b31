namespace Mq.Rules;

/// <summary>
/// The rules of one partition as a state machine: commands, finished attempts and the time go in, and commits of
/// records and effects come out. It has no thread, clock or I/O of its own, so a seed can drive it. Each concept has a
/// class in a folder beside this file; this file says in which order they act.
/// </summary>
internal sealed partial class QueueRules
{
    private Phase _phase;

    private enum Phase
    {
        Running,

        /// <summary>
        /// No handler starts, so nobody waits for one. What fits is admitted, and workers are served.
        /// </summary>
        Draining,

        /// <summary>
        /// Nothing is started, and only handlers may publish. Running handlers and workers may finish.
        /// </summary>
        Stopping,

        /// <summary>The last record has been made.</summary>
        Closed,
    }

    public QueueState State { get; }
    public LiveConsumers Consumers { get; }
    public TimerQueue Timers { get; } = new();
    public PendingCommits Commits { get; }

    /// <inheritdoc cref="Replies.Immediate"/>
    public List<Command> ImmediateAnswers => _replies.Immediate;

    /// <summary>When <see cref="Tick"/> next has something to do.</summary>
    public long NextTick
    {
        get
        {
            if (IsClosed)
                return Micros.Never;
            var nextTimer = Math.Min(Timers.NextDue, _expiryTimers.NextDue);
            return Math.Min(nextTimer, Math.Min(_admission.NextKeyExpiry, _clockWatch.NextLook));
        }
    }

    /// <summary>Attempts whose handlers run or may yet start.</summary>
    public IEnumerable<Attempt> OutstandingAttempts => _dispatch.Outstanding;

    /// <summary>A handler that was abandoned does not count, since it may never return.</summary>
    public bool HasRunningHandlers => OutstandingAttempts.Any(attempt => !attempt.Abandoned);

    /// <summary>
    /// Messages are admitted and workers served, but no handler starts: the application has not started yet, or the
    /// partition is about to move.
    /// </summary>
    public bool HoldsHandlers { get; private set; }

    /// <summary>No handler will start again.</summary>
    public bool IsEnding => _phase != Phase.Running;

    /// <summary>Commands that wait in the rules, with no answer yet.</summary>
    public IEnumerable<Command> WaitingCommands => _admission.Waiting.Concat(_watchers.All).Concat(_workers.Waiting);

    public bool HasOpenLeases => _leases.AnyOpen;

    /// <inheritdoc cref="PoisonMessageDetector.WantsPermit"/>
    public bool WantsSuspectPermit => _poisonMessages.WantsPermit;

    private bool IsClosed => _phase == Phase.Closed;

    /// <summary>
    /// Safe from any thread: it only reads counters, so a race makes a figure stale and harms nothing.
    /// </summary>
    /// <param name="now">The time, if it may have moved on since the last input.</param>
    public QueueStatus ReadStatus(long? now = null) => _statusReports.Counts(now ?? _clock.Now);

    /// <summary>The first input: declares this run's consumers, and schedules all that the state holds.</summary>
    public void Open(IReadOnlyList<ConsumerSpec> declared, bool newProcess, long now)
    {
        _clock.AdvanceTo(now);
        _recorder.Record(new Opened(now, newProcess));
        _counters.OnOpened();
        _waits.IsRecovering = true;
        _registration.Open(declared);
        _waits.IsRecovering = false;
        _schedules.Open(newProcess);
    }

    public void Handle(Command command, long now)
    {
        Tick(now);
        if (IsClosed || (_phase == Phase.Stopping && !IsTakenWhileStopping(command)))
        {
            _replies.RefuseNow(command, StoppingRefusal());
            return;
        }
        if (NeedsWorkStarted(command))
            StartWork();
        try
        {
            Apply(command);
        }
        catch (MqException refusal)
        {
            _replies.RefuseNow(command, refusal);
        }
        if (IsEnding)
            EndWaitForHandlers(command);
        Commits.CutIfFull();
        Tick(now);
    }

    /// <summary>The caller no longer waits. Nothing happens if the command already has its answer.</summary>
    public void CancelWait(Command command, Exception reason, long now)
    {
        Tick(now);
        if (command.IsWaiting)
            EndWait(command, reason);
    }

    /// <summary>An attempt's handler has succeeded, or its supervisor has decided its failure.</summary>
    public void FinishAttempt(Attempt attempt, long now)
    {
        Tick(now);
        if (!IsClosed)
            _dispatch.Finish(attempt, isStopping: IsEnding);
        Commits.CutIfFull();
    }

    /// <summary>The handler of an attempt that was abandoned has returned after all.</summary>
    public void ForgetAbandoned(Attempt attempt, long now)
    {
        Tick(now);
        if (!IsClosed)
            _dispatch.Forget(attempt);
    }

    /// <summary>Moves the time on, and fires the timers that are due.</summary>
    public void Tick(long now)
    {
        _clock.AdvanceTo(now);
        if (IsClosed)
            return;
        _expiries.ExpireDue();
        while (Timers.TakeDue(_clock.Now) is { } timer)
        {
            Fire(timer);
            Commits.CutIfFull();
        }
    }

    /// <summary>Starts all that can start, and returns the next commit, if there is one.</summary>
    public PendingCommit? TakeCommit(long now)
    {
        Tick(now);
        StartWork();
        if (_phase == Phase.Running)
            _snapshots.WriteIfDue();
        var commit = Commits.Take();
        if (commit is null)
            return null;
        commit.Stamp(_clock);
        if (commit.Records.Count > 0)
            _snapshots.Count(commit);
        return commit;
    }

    /// <summary>
    /// Gives the rules the time of day, as <see cref="RulesClock.Skew"/>. It comes before <see cref="Open"/> too.
    /// </summary>
    public void SetSkew(long skew)
    {
        var clockWasSet = skew != _clock.Skew;
        _clock.SetSkew(skew);
        if (!clockWasSet || !_clockWatch.IsWatching || IsClosed)
            return;
        _clockChanges.Follow();
        _schedules.FollowClock();
    }

    public void SetSuspectPermit(PermitState permit) => _poisonMessages.SetPermit(permit);

    /// <inheritdoc cref="Snapshots.BeginForRetention"/>
    public void SnapshotForRetention() => _snapshots.BeginForRetention();

    /// <summary>The store has stalled, so workers get no answers.</summary>
    public void SuspendLeases() => _leases.Suspend();

    /// <summary>
    /// Workers can reach the queue: at last after its start, or again after the process or the store stood still.
    /// </summary>
    public void RestartLeases(long now)
    {
        _clock.AdvanceTo(now);
        if (!IsClosed)
            _leases.Restart();
    }

    /// <summary>Sets <see cref="HoldsHandlers"/>. Running handlers go on.</summary>
    public void HoldHandlers()
    {
        HoldsHandlers = true;
        foreach (var consumer in Consumers.All)
            _dispatch.RecallOffers(consumer);
    }

    public void StartHandlers()
    {
        HoldsHandlers = false;
        foreach (var consumer in Consumers.All)
            Consumers.Wake(consumer);
    }

    /// <summary>Starts no more handlers, and answers everyone who waits for one. Running handlers go on.</summary>
    public void Drain(long now)
    {
        Tick(now);
        if (_phase != Phase.Running)
            return;
        _phase = Phase.Draining;
        EndWaits(WaitingCommands.Where(command => command is not Take));
        foreach (var consumer in Consumers.All)
            _dispatch.RecallOffers(consumer);
    }

    /// <summary>Cancels the tokens of the handlers that a stop has waited for long enough.</summary>
    public void InterruptHandlers()
    {
        if (IsClosed)
            return;
        foreach (var attempt in OutstandingAttempts)
        {
            attempt.IsInterruptedByStop = true;
            Commits.Current.Interruptions.Add(attempt);
        }
    }

    /// <summary>Drains, and also turns workers and producers away.</summary>
    public void Stop(long now)
    {
        Drain(now);
        _phase = Phase.Stopping;
        EndWaits(WaitingCommands);
    }

    /// <summary>Ends a stop. An attempt that is still out does not count, and runs again after the restart.</summary>
    public void Close(long now)
    {
        Tick(now);
        foreach (var attempt in OutstandingAttempts.Where(attempt => attempt.Delivery.Stage == Stage.Offered))
        {
            var neverStarted = attempt.TryRecall();
            if (!neverStarted || attempt.Delivery.Progress.Starting)
                _recorder.Mark(attempt.Delivery, Mark.Interrupted);
            Commits.Current.Interruptions.Add(attempt);
        }
        _recorder.Record(new Closed(_clock.Now));
        _phase = Phase.Closed;
    }

    // A handler that is still running may finish its work, which can include a publish.
    private static bool IsTakenWhileStopping(Command command) =>
        command switch
        {
            Publish publish => publish.IsFromHandler,
            Take or Redrive or Register or RunSchedule => false,
            _ => true,
        };

    /// <summary>With no handler to make room or to receive it, a request gets what it can have now.</summary>
    private void EndWaitForHandlers(Command command)
    {
        if (command is Take || !command.IsWaiting)
            return;
        StartWork();
        EndWaits([command]);
    }

    private void EndWaits(IEnumerable<Command> commands)
    {
        foreach (var command in commands.ToList())
        {
            // Ending one wait can end others.
            if (command.IsWaiting)
                EndWait(command, StoppingRefusal());
        }
    }

    // Starting work is put off until a commit is taken, which gathers it. Most commands need to see it done.
    private bool NeedsWorkStarted(Command command) =>
        command switch
        {
            Acknowledge => false,
            Publish publish => !_admission.FitsAtOnce(publish),
            _ => true,
        };

    /// <summary>Starts deliveries and admits waiting publishes, until neither makes room for the other.</summary>
    private void StartWork()
    {
        if (_phase >= Phase.Stopping)
            return;
        bool admitted;
        do
        {
            Commits.CutIfFull();
            _poisonMessages.Review();
            while (Consumers.TakeWoken() is { } consumer)
                StartDeliveries(consumer);
            admitted = _admission.AdmitNext() || _schedules.AdmitNext();
        } while (admitted);
    }

    private void StartDeliveries(LiveConsumer consumer)
    {
        if (consumer.IsPaused)
            return;
        if (consumer.Spec.Signal)
            _signals.Apply(consumer);
        else if (consumer.Spec.Pull)
            _workers.Serve(consumer);
        else if (!HoldsHandlers && !IsEnding)
            _dispatch.Offer(consumer);
    }

    private void Fire(ScheduledTimer timer)
    {
        switch (timer.Target)
        {
            case StoredDelivery { Stage: Stage.Leased } delivery:
                _leases.Expire(delivery);
                break;
            case StoredDelivery delivery:
                _scheduler.Proceed(delivery);
                break;
            case LiveConsumer consumer:
                Consumers.OnTimer(consumer);
                break;
            case LiveSchedule schedule:
                _schedules.OnTimer(schedule);
                break;
            case Command command:
                // Whatever could have served it in time does so first.
                StartWork();
                if (command.IsWaiting)
                    EndWait(command, reason: null);
                break;
        }
    }

    /// <summary>With no reason, the wait has timed out.</summary>
    private void EndWait(Command command, Exception? reason)
    {
        if (command is Take take)
            _workers.EndWait(take, reason);
        else if (command is Publish { Watched: not null } publish)
            EndWatch(publish, reason);
        else
            _admission.EndWait(command, reason);
    }

    private void EndWatch(Publish publish, Exception? reason)
    {
        var message = publish.Watched!;
        if (publish.Wait == WaitUntil.Processed)
        {
            _watchers.AnswerWithReceipt(publish);
        }
        else if (message.Unconfirmed)
        {
            publish.Refusal = reason;
            _scheduler.Cancel(message, Ending.Withdrawn);
        }
        else
        {
            _watchers.RefuseRepeat(publish, reason);
        }
    }

    private MqException StoppingRefusal() =>
        new(MqError.Unavailable, $"Queue '{_queue.Name}' is stopping; nothing was stored.");
}
