using Mq.Rules;
using Mq.Search;

namespace Mq.Tests.Simulation;

/// <summary>
/// One seeded schedule: a random queue and graph, then random commands, outcomes, commits, crashes, stops and deploys.
/// </summary>
internal sealed class World : IDisposable
{
    private readonly Random _random;
    private readonly Deployment _deployment;
    private readonly Disk _disk;
    private readonly Producers _producers;
    private readonly Workers _workers;
    private readonly Signallers _signallers;
    private readonly Operators _operators = new();
    private readonly int _restartsIn200;
    private QueueRules _rules = null!;
    private Handlers _handlers = null!;
    private PendingCommit? _writing;
    private long _now = 1_000_000_000;
    private long _skew;
    private PermitState _permit;
    private bool _isFinishing;

    // Another queue of the process is running a suspect.
    private bool _permitIsTaken;

    public World(int seed)
    {
        _random = new Random(seed);
        _deployment = new Deployment(_random);
        Model = new Model(_deployment.Queue);
        _disk = new Disk(_deployment.Queue.DedupeWindow);
        _producers = new Producers(_random, Model, _deployment.HasGroups);
        _workers = new Workers(_random, Model);
        _signallers = new Signallers(_random, Model);
        _restartsIn200 = _random.Pick(3, 3, 12);
    }

    public Model Model { get; }

    /// <summary>The kinds of record that have been committed.</summary>
    public HashSet<Type> Records { get; } = [];

    private List<ConsumerSpec> Declared => _deployment.Declared;

    public void Run(int steps)
    {
        Open(_random.Next(8) == 0 ? 0 : Declared.Count);
        for (var i = 0; i < steps; i++)
        {
            if (_random.Next(200) >= _restartsIn200)
                Step();
            else if (_random.Next(3) == 0)
                Stop(deploy: true);
            else
                Crash();
            AnswerAtOnce();
        }
        Drain();
    }

    public void Dispose() => _disk.Dispose();

    private void Step()
    {
        var consumer = _random.PickFrom(Declared)!;
        var name = _random.PickFrom(_deployment.Names)!;
        var id = _random.PickFrom(Model.Messages.Keys.TakeLast(6));
        switch (_random.Next(212))
        {
            case < 8 when _deployment.Timetable.IsUsed:
                Send(_deployment.Timetable.AnyCommand());
                break;
            case < 10 when _deployment.Timetable.IsUsed:
                SetClock(_random.Pick(0, 0, 2_500_000, -2_500_000, 64 * Micros.Second));
                break;
            case < 16 when _deployment.Timetable.IsUsed:
                Pass(900_000);
                break;
            case < 36:
                Send(_producers.Next(_now));
                break;
            case < 62:
                _handlers.StartOne(_now);
                break;
            case < 88:
                _handlers.FinishOne(_now, mayFail: true);
                break;
            case < 134:
                Commit();
                break;
            case < 140:
                Settle();
                break;
            case < 152:
                Pass(_random.Pick(1, 30_000, 400_000));
                break;
            case < 164:
                Send(
                    new Take(_random.PickFrom(Declared.Where(c => c.Pull))?.Name ?? name, _random.Next(1, 4))
                    {
                        Timeout = _random.Pick(0, 500_000),
                    }
                );
                break;
            case < 176 when _random.PickFrom(Declared.Where(c => c.Signal)) is { } gate && _random.Next(3) > 0:
                Send(_signallers.Any(_random.Pick(gate.Name, gate.Name, gate.Name, name), id));
                break;
            case < 176:
                Send(_workers.Answer(_now, mayFail: true));
                break;
            case < 180:
                Send(new Redrive(_random.Pick<MessageId[]?>(null, [id])) { Timeout = _random.Pick(0, 900_000) });
                break;
            case < 182:
                Send(id.Number % 2 == 0 ? new Cancel(id) : new CancelMany([id, id]));
                break;
            case < 183:
                Send(new Purge(_random.Pick<MessageId[]?>(null, [id]), false));
                break;
            case < 186:
                Send(new Pause(consumer.Name, _random.Next(3) == 0));
                break;
            case < 189:
                Send(new Remove(name, Consumers.IsRemovedWithSkip(name)));
                break;
            case < 194:
                Send(new Register([_deployment.WithOtherRate(consumer)]));
                break;
            case < 196:
                Send(_random.Pick(new Retry([id], null), new Retry(null, consumer.Name)));
                break;
            case < 198:
                Send(
                    _random.Pick<Command>(
                        new GetStatus(),
                        new GetMessage(id),
                        new ListDead(5, null),
                        new Peek(consumer.Name, 3)
                    )
                );
                break;
            case < 201 when _random.PickFrom(_rules.WaitingCommands) is { } waiter:
                _rules.CancelWait(waiter, new OperationCanceledException(), _now);
                break;
            case < 204:
                _disk.Housekeep(delete: _random.Next(2) == 0);
                break;
            case < 208:
                Send(_producers.Repeat());
                break;
            case < 210:
                _rules.StartHandlers();
                break;
            default:
                _permitIsTaken = !_permitIsTaken;
                break;
        }
    }

    /// <summary>Declares the first consumers; others that the store knows are absent.</summary>
    private void Open(int declared)
    {
        _rules = new QueueRules(
            _deployment.Queue,
            _disk.Recover(_now).State,
            _random.NextInt64(1L << 48),
            _random.Next()
        );
        _handlers = new Handlers(_random, Model, _rules);
        _writing = null;
        _permit = PermitState.NotRequested;
        if (_random.Next(8) == 0 && !_isFinishing)
            _rules.HoldHandlers();
        _rules.SetSkew(_skew);
        _rules.Open([.. Declared.Take(declared)], newProcess: true, _now);
        // Another queue may take a while to recover.
        _rules.Tick(_now += _random.Pick(0, 0, 900_000));
        _rules.RestartLeases(_now);
        Model.Restart(_deployment.Queue, Micros.ToMoment(_now));
    }

    private void Crash()
    {
        if (_writing is not null && _random.Next(2) == 0)
            Persist(_writing);
        _producers.Crashed();
        _now += _random.Pick(1, 600_000);
        if (_random.Next(3) == 0)
            _deployment.Change();
        Open(_random.Next(4) == 0 ? _random.Next(Declared.Count) : Declared.Count);
    }

    private void Stop(bool deploy)
    {
        if (_random.Next(2) == 0 && !_isFinishing)
        {
            _rules.Drain(_now);
            Send(_producers.Next(_now));
            Assert.All(_rules.WaitingCommands, command => Assert.IsType<Take>(command));
        }
        _rules.Stop(_now);
        for (var i = _random.Next(3); i > 0; i--)
            _handlers.FinishOne(_now, mayFail: true);
        _rules.Close(_now);
        CommitAll();
        _producers.CheckAllAnswered();
        Assert.Empty(_rules.WaitingCommands);
        Assert.Equal(Disk.Fingerprint(_rules.State, _now), Disk.Fingerprint(_disk.Recover(_now).State, _now));
        for (var changes = deploy ? _random.Next(3) : 0; changes > 0; changes--)
            _deployment.Change();
        Open(Declared.Count);
    }

    /// <summary>
    /// With everything present or removed, and succeeding, every message must end and nothing be left behind.
    /// </summary>
    private void Drain()
    {
        _isFinishing = true;
        _deployment.FiltersAreMended = true;
        _permitIsTaken = false;
        _rules.StartHandlers();
        SetClock(skew: 0);
        if (_random.Next(2) == 0 || !TryRegisterAll())
            Stop(deploy: false);
        foreach (var pause in Timetable.PauseAll())
            Send(pause);
        foreach (var live in _rules.Consumers.All.Reverse().ToList())
        {
            var name = live.Spec.Name;
            Send(
                Declared.Exists(c => c.Name == name)
                    ? new Pause(name, false)
                    : new Remove(name, Consumers.IsRemovedWithSkip(name))
            );
        }
        for (
            var round = 0;
            round == 0
                || _rules.State.Messages.Count > 0
                || _rules.WaitingCommands.Any(c => c is not Take)
                || !_handlers.IsIdle;
            round++
        )
        {
            Assert.True(round < 3000, "the queue is stuck");
            Send(round < 5 ? new Redrive(null) { Timeout = 0 } : new Purge(null, false));
            Declared.Where(c => c.Pull).ToList().ForEach(c => Send(new Take(c.Name, 3) { Timeout = 350_000 }));
            foreach (var gate in Declared.Where(c => c.Signal))
                _signallers.ApproveAll(gate.Name).ForEach(Send);
            Settle();
            for (var i = 0; i < 6; i++)
            {
                _handlers.StartOne(_now);
                _handlers.FinishOne(_now, mayFail: false);
            }
            while (_workers.HoldLeases)
                Send(_workers.Answer(_now, mayFail: false));
            Pass(300_000);
        }
        Pass(2 * 3600 * Micros.Second);
        CommitAll();
        CheckNothingIsLeft();
        Stop(deploy: false);
        Assert.All(_rules.Commits.Current.Records, record =>
            Assert.True(record is Opened or ConsumerRegistered, "the same declaration changed something")
        );
    }

    /// <summary>Returns false if that takes a restart.</summary>
    private bool TryRegisterAll()
    {
        foreach (var consumer in Declared)
        {
            var live = _rules.Consumers.Find(consumer.Name);
            if (live is { IsPresent: true } && !consumer.Pull)
                continue;
            var register = new Register([consumer]);
            Send(register);
            if (register.Refusal is not null)
                return false;
        }
        return true;
    }

    private void CheckNothingIsLeft()
    {
        Assert.DoesNotContain(Model.Messages.Values, m => m.State is "pending" or "dead");
        Assert.Equal((0, 0), (_rules.Timers.Count, _rules.OutstandingAttempts.Count()));
        Assert.All(_rules.Consumers.All, live =>
            Assert.All(Enum.GetValues<Stage>()[1..], stage => Assert.Equal(0, live.Count(stage)))
        );
        Assert.DoesNotContain(_rules.Consumers.All, live => live.Failures.IsHalted);
        Assert.DoesNotContain(_rules.Consumers.All, live =>
            (live.Unsignalled.OldestOf("k1") ?? live.Unsignalled.OldestOf("k2")) is not null
        );
        Assert.Empty(_rules.State.Groups.All);
        Assert.All(_rules.Consumers.All, live => Assert.Equal((0, 0), (live.Ready.GroupCount, live.Ready.Capped)));
        _rules.State.Keys.Expire(_now);
        _rules.State.Sequences.Expire(_now);
        Assert.Equal(0, _rules.State.SnapshotSize);
        foreach (var (id, message) in _disk.IsCleaned ? [] : Model.Messages.TakeLast(3))
            Assert.Equal(message.State, EndedMessages.Find(_disk.Journal, id)!.History[^1].Event);
    }

    private void Send(Command? command)
    {
        if (command is null)
            return;
        _operators.Name(command);
        _rules.Handle(command, _now);
    }

    private void Pass(long micros)
    {
        _now += micros;
        // Handlers have threads of their own, so one can start before the rules have seen the time.
        if (_random.Next(3) == 0)
            _handlers.StartOne(_now);
        _rules.Tick(_now);
        AnswerAtOnce();
        _producers.Check(_rules.WaitingCommands, _now);
    }

    private void SetClock(long skew)
    {
        _skew = skew;
        Model.Waits.ClockWasSet(skew);
        Model.Schedules.ClockWasSet(_now, skew);
        _rules.SetSkew(skew);
    }

    private void Settle()
    {
        CommitAll();
        Idleness.Check(Model, _rules, _handlers, _now);
        var status = new GetStatus();
        Send(status);
        Model.Schedules.CheckIdle(status.Answer.Schedules, _now);
    }

    private void CommitAll()
    {
        while (Commit()) { }
    }

    /// <summary>
    /// Cuts a batch, or finishes writing the one that was cut. Returns false if there was nothing to do.
    /// </summary>
    private bool Commit()
    {
        if (_writing is not { } batch)
        {
            _writing = _rules.TakeCommit(_now);
            AnswerAtOnce();
            return AnswerPermitRequest() || _writing is not null;
        }
        _writing = null;
        Persist(batch);
        _handlers.Offer(batch.Offers);
        batch.Answers.ForEach(Answered);
        return true;
    }

    /// <summary>Returns whether the rules have news.</summary>
    private bool AnswerPermitRequest()
    {
        var before = _permit;
        if (!_rules.WantsSuspectPermit)
            _permit = PermitState.NotRequested;
        else if (_permit != PermitState.Granted)
            _permit = _permitIsTaken ? PermitState.Waiting : PermitState.Granted;
        _rules.SetSuspectPermit(_permit);
        return _permit != before && _permit != PermitState.NotRequested;
    }

    private void Persist(PendingCommit batch)
    {
        if (batch.Records.Count == 0)
            return;
        foreach (var record in _disk.Append(batch, _now))
        {
            Records.Add(record.GetType());
            Model.Commit(record);
            _operators.Stored(record);
            if (record is DeliveryLeased lease)
                _workers.Leased(lease);
            if (record is DeliverySignalled signalled)
                _signallers.Stored(signalled);
        }
        Model.CheckCommit();
        _producers.CheckCommit();
    }

    private void AnswerAtOnce()
    {
        _rules.ImmediateAnswers.ForEach(Answered);
        _rules.ImmediateAnswers.Clear();
    }

    private void Answered(Command command)
    {
        if (command is Publish publish)
            _producers.Answered(publish, _handlers, _now);
        _workers.Answered(command);
        _signallers.Answered(command);
    }
}
