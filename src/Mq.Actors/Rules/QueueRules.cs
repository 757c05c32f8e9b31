namespace Mq.Rules;

/// <summary>
/// The rules of one queue as a state machine: inputs and the time go in, and batches of records and effects come out.
/// It has no thread, clock or I/O of its own, so a seed can drive it.
/// </summary>
internal sealed class QueueRules
{
    private readonly Books _books;
    private readonly Watchers _watchers;
    private readonly Flow _flow;
    private readonly Dispatch _dispatch;
    private readonly Leases _leases;
    private readonly Admission _admission;
    private readonly Membership _membership;
    private readonly Retries _retries;
    private readonly Reports _reports;
    private bool _closed;

    /// <summary>Takes over a recovered state. The epoch makes this run's message ids unlike any other's.</summary>
    public QueueRules(QueueSpec queue, QueueState state, long epoch, int seed)
    {
        _books = new Books(queue, state, seed);
        var breakers = new Breakers(_books);
        var room = new Room(_books, breakers);
        Snapshots = new Snapshots(_books);
        _watchers = new Watchers(_books);
        _flow = new Flow(_books, _watchers);
        Probation = new Probation(_books, _flow);
        _dispatch = new Dispatch(_books, _flow, _watchers, Probation, breakers);
        _leases = new Leases(_books, _flow, _watchers, breakers);
        _admission = new Admission(_books, _flow, room, _watchers, _dispatch, epoch);
        _membership = new Membership(_books, _flow, _dispatch, breakers);
        _retries = new Retries(_books, _flow, breakers);
        _reports = new Reports(_books, room, _admission, _flow);
    }

    public Probation Probation { get; }
    public Snapshots Snapshots { get; }
    public Books Books => _books;

    /// <summary>When <see cref="Tick"/> next has something to do.</summary>
    public long NextAlarm => _closed ? Micros.Never : Math.Min(_books.Alarms.Next, _admission.NextChance);

    /// <summary>Attempts whose handlers run or may yet start.</summary>
    public IEnumerable<Attempt> Outstanding => _dispatch.Outstanding;

    /// <summary>Commands that wait in the rules, with no answer yet.</summary>
    public IEnumerable<Command> Waiting =>
        _admission.Waiting.Concat(_watchers.All).Concat(_books.Lanes.All.SelectMany(lane => lane.Workers));

    public bool HasOpenLeases => _leases.AnyOpen;

    /// <summary>The status, from any thread. It only reads counters, so a race makes a figure stale and harms nothing.</summary>
    public QueueStatus Glance() => _reports.Status();

    public void Open(IReadOnlyList<ConsumerSpec> declared, bool newProcess, long now)
    {
        _books.Now = now;
        _books.Record(new Opened(now, newProcess));
        _membership.Open(declared);
    }

    /// <summary>The store has stalled, so workers get no answers.</summary>
    public void SuspendLeases() => _leases.Suspend();

    /// <summary>Workers can reach the queue: at last after its start, or again after the process or the store stood still.</summary>
    public void RestartLeases(long now)
    {
        _books.Now = Math.Max(_books.Now, now);
        if (!_closed)
            _leases.Restart();
    }

    public void Handle(Command command, long now)
    {
        Tick(now);
        if (_closed || (_books.Stopping && command is Publish or Take or Redrive or Register))
        {
            _books.TurnAway(command, _books.Stopped());
            return;
        }
        // Starting work is put off until a commit is cut, which gathers it. Other commands need to see it done.
        if (command is not Acknowledge && !(command is Publish publish && _admission.IsPlain(publish)))
            Advance();
        try
        {
            Apply(command);
        }
        catch (MqException refusal)
        {
            _books.TurnAway(command, refusal);
        }
        _books.Output.MayCut();
        Tick(now);
    }

    /// <summary>The caller no longer waits. Nothing happens if the command already has its answer.</summary>
    public void Abandon(Command command, Exception reason, long now)
    {
        Tick(now);
        if (command.Place is not null)
            EndWait(command, reason);
    }

    /// <summary>An attempt's handler has succeeded, or its supervisor has decided its failure.</summary>
    public void Finish(Attempt attempt, long now)
    {
        Tick(now);
        if (!_closed)
            _dispatch.Finish(attempt);
        _books.Output.MayCut();
    }

    /// <summary>An abandoned handler has returned.</summary>
    public void Release(Attempt attempt, long now)
    {
        Tick(now);
        if (!_closed)
            _dispatch.Release(attempt);
    }

    public void Tick(long now)
    {
        _books.Now = Math.Max(_books.Now, now);
        while (!_closed && _books.Alarms.TakeDue(_books.Now) is { } alarm)
        {
            switch (alarm.Target)
            {
                case StoredDelivery { Stage: Stage.Leased } delivery:
                    _leases.Expire(delivery);
                    break;
                case StoredDelivery delivery:
                    _flow.Proceed(delivery);
                    break;
                case LiveConsumer lane:
                    lane.Alarm = null;
                    _books.Lanes.Wake(lane);
                    break;
                case Command command:
                    // Whatever could have served it in time does so first.
                    Advance();
                    if (command.Place is not null)
                        EndWait(command, null);
                    break;
            }
            _books.Output.MayCut();
        }
    }

    /// <summary>Starts all that can start, and returns the next batch to commit, if there is one.</summary>
    public Batch? TakeBatch(long now)
    {
        Tick(now);
        Advance();
        if (!_books.Stopping)
        {
            if (Snapshots.IsDue)
                Snapshots.Begin();
            Snapshots.Continue();
        }
        var batch = _books.Output.Take();
        if (batch is { Records.Count: > 0 })
            Snapshots.Count(batch);
        return batch;
    }

    /// <summary>Stops admitting and starting, and answers everyone who waits. Running handlers go on.</summary>
    public void Stop(long now)
    {
        Tick(now);
        _books.Stopping = true;
        foreach (var command in Waiting.ToList().Where(command => command.Place is not null))
            EndWait(command, _books.Stopped());
        foreach (var lane in _books.Lanes.All)
            _dispatch.Recall(lane);
    }

    /// <summary>Ends a stop. An attempt that is still out does not count, and runs again after the restart.</summary>
    public void Close(long now)
    {
        Tick(now);
        foreach (var attempt in Outstanding.Where(a => a.Delivery.Stage == Stage.Offered))
        {
            if (!attempt.TryRecall() || attempt.Delivery.Progress.Starting)
                _books.Mark(attempt.Delivery, Mark.Interrupted);
            _books.Output.Open.Interruptions.Add(attempt);
        }
        _books.Record(new Closed(_books.Now));
        _closed = true;
    }

    /// <summary>Starts work and admits waiters until neither makes room for the other.</summary>
    public void Advance()
    {
        if (_books.Stopping)
            return;
        do
        {
            _books.Output.MayCut();
            Probation.Review();
            while (_books.Lanes.Woken.TryDequeue(out var lane))
            {
                lane.Woken = false;
                if (lane is { Paused: false, Spec.Pull: true })
                    _leases.Serve(lane);
                else if (!lane.Paused)
                    _dispatch.Offer(lane);
            }
        } while (_admission.AdmitNext());
    }

    private void Apply(Command command)
    {
        switch (command)
        {
            case Publish c:
                _admission.Publish(c);
                break;
            case Redrive c:
                _admission.Redrive(c);
                break;
            case Take c:
                _leases.Take(c);
                Advance();
                _leases.WaitOrLeave(c);
                break;
            case Peek c:
                _leases.Peek(c);
                break;
            case Acknowledge c:
                _leases.Acknowledge(c);
                break;
            case Reject c:
                _leases.Reject(c);
                break;
            case Renew c:
                _leases.Renew(c);
                break;
            case Postpone c:
                _leases.Postpone(c);
                break;
            case Retry c:
                _retries.Retry(c);
                break;
            case Hold c:
                _dispatch.Hold(c);
                break;
            case Register c:
                _membership.Register(c);
                break;
            case Remove c:
                _membership.Remove(c);
                break;
            case Pause c:
                _membership.Pause(c);
                break;
            case Cancel c:
                Discards.Cancel(_books, _flow, c);
                break;
            case Purge c:
                Discards.Purge(_books, _flow, c);
                break;
            case GetStatus c:
                _books.Answer(c, _reports.Status());
                break;
            case GetMessage c:
                _books.Answer(c, _reports.Find(c.Id));
                break;
            case ListDead c:
                _books.Answer(c, _reports.Dead(c));
                break;
            case GetCheckpoint c:
                _books.Answer(c, _books.State.Checkpoints.GetValueOrDefault(c.Name));
                break;
            default:
                throw new ArgumentOutOfRangeException(nameof(command));
        }
    }

    /// <summary>With no reason, the wait has timed out.</summary>
    private void EndWait(Command command, Exception? reason)
    {
        switch (command)
        {
            case Publish { Wait: WaitUntil.Received, Watched: { Unconfirmed: true } message }:
                command.Refusal = reason;
                _flow.Cancel(message, Ending.Withdrawn);
                break;
            case Publish { Wait: WaitUntil.Received, Watched: not null } repeat:
                _watchers.GiveUp(repeat, reason);
                break;
            case Publish { Watched: not null } publish:
                _watchers.Dismiss(publish);
                break;
            case Take:
                _books.TurnAway(command, reason);
                break;
            default:
                _admission.Leave(command, reason);
                break;
        }
    }
}
