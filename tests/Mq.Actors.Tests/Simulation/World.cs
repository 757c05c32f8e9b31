using Mq.Rules;
using Mq.Storage;

namespace Mq.Tests.Simulation;

/// <summary>One seeded schedule: a random queue and graph, then random commands, outcomes, commits, crashes and stops.</summary>
internal sealed class World : IDisposable
{
    private readonly Random _random;
    private readonly QueueSpec _queue;
    private readonly List<Declared> _declared = [];
    private readonly Model _model;
    private readonly Disk _disk;
    private readonly Producers _producers;
    private readonly List<(string Consumer, PulledDelivery Delivery)> _leases = [];
    private readonly HashSet<string> _superseded = [];
    private QueueRules _rules = null!;
    private Handlers _handlers = null!;
    private Batch? _writing;
    private long _now = 1_000_000_000;
    private bool _calm;

    public World(int seed)
    {
        _random = new Random(seed);
        _queue = new QueueSpec("q")
        {
            Capacity = _random.Pick<int?>(0, 1, 3, 8, null),
            MaxBytes = _random.Pick(120, 10_000),
            MaxMessageSize = 100,
            MaxWaiting = _random.Pick(1, 5, 100),
            MaxDead = _random.Pick(0, 2, 100),
            DedupeWindow = 1_500_000,
            MaxDedupeKeys = _random.Pick(3, 100),
            Lookahead = _random.Pick(0, 2, 50),
            CommitBytes = _random.Pick(60, 300, 100_000),
            SnapshotBytes = _random.Pick(2_000, 10_000, long.MaxValue),
        };
        for (var (bit, count) = (0, _random.Next(1, 7)); bit < count; bit++)
        {
            string[] after = [.. _declared.Where(_ => _random.Next(5) < 2).Select(c => c.Name)];
            var runOn = after.Length == 0 ? RunOn.Success : _random.Pick(RunOn.Success, RunOn.Success, RunOn.Success, RunOn.Failure, RunOn.Any);
            _declared.Add(new Declared(bit, after, runOn, _random.Next(4) == 0, _random.Next(6) == 0, _random.Next(1, 4), _random.Next(1, 4), _random.Pick(0, 0, 0, 40_000)));
        }
        _model = new Model(_queue.Capacity, _queue.MaxBytes, _queue.MaxDead, Micros.ToDuration(_queue.DedupeWindow), name => _declared.Single(c => c.Name == name));
        _disk = new Disk(_queue.DedupeWindow);
        _producers = new Producers(_random, _queue, _model);
    }

    public Model Model => _model;

    public void Run(int steps)
    {
        Open(_random.Next(8) == 0 ? 0 : _declared.Count);
        for (var i = 0; i < steps; i++)
        {
            Step();
            AnswerAtOnce();
        }
        Drain();
    }

    public void Dispose() => _disk.Dispose();

    private void Step()
    {
        var consumer = _random.PickFrom(_declared)!;
        var id = _random.PickFrom(_model.Messages.Keys.TakeLast(6));
        switch (_random.Next(200))
        {
            case < 36: Send(_producers.Next(_now)); break;
            case < 62: _handlers.StartOne(_now); break;
            case < 88: _handlers.FinishOne(_now, mayFail: true); break;
            case < 140: Commit(); break;
            case < 152: Pass(_random.Pick(1, 30_000, 400_000)); break;
            case < 164: Send(new Take(_random.PickFrom(_declared.Where(c => c.Pull))?.Name ?? "c0", _random.Next(1, 4)) { Timeout = _random.Pick(0, 500_000) }); break;
            case < 176: AnswerLease(); break;
            case < 179: Send(new Redrive(_random.Pick<MessageId[]?>(null, [id])) { Timeout = _random.Pick(0, 900_000) }); break;
            case < 181: Send(new Cancel(id)); break;
            case < 182: Send(new Purge(_random.Pick<MessageId[]?>(null, [id]), false)); break;
            case < 185: Send(new Pause(consumer.Name, _random.Next(3) == 0)); break;
            case < 186: Send(new Remove(consumer.Name)); break;
            case < 189: Send(new Register([SpecOf(consumer)])); break;
            case < 191: Send(_random.Pick<Command>(new GetStatus(), new GetMessage(id), new ListDead(5, null), new Peek(consumer.Name, 3))); break;
            case < 194 when _random.PickFrom(_rules.Waiting) is { } waiter: _rules.Abandon(waiter, new OperationCanceledException(), _now); break;
            case < 197: _disk.Housekeep(delete: _random.Next(2) == 0); break;
            case < 199: Crash(); break;
            default: Stop(); break;
        }
    }

    /// <summary>Declares the first consumers; others that the store knows are absent.</summary>
    private void Open(int declared)
    {
        _rules = new QueueRules(_queue, _disk.Recover(_now).Ledger, _random.NextInt64(1L << 48), _random.Next());
        _handlers = new Handlers(_random, _model, _rules);
        _model.Restart();
        _rules.Open([.. _declared.Take(declared).Select(SpecOf)], newProcess: true, _now);
        _writing = null;
    }

    private void Crash()
    {
        if (_writing is not null && _random.Next(2) == 0)
            Persist(_writing);
        _producers.Crashed();
        _now += _random.Pick(1, 600_000);
        Open(_random.Next(4) == 0 ? _random.Next(_declared.Count) : _declared.Count);
    }

    private void Stop()
    {
        _rules.Stop(_now);
        for (var i = _random.Next(3); i > 0; i--)
            _handlers.FinishOne(_now, mayFail: true);
        _rules.Close(_now);
        CommitAll();
        _producers.CheckAllAnswered();
        Assert.Empty(_rules.Waiting);
        Assert.Equal(Disk.Fingerprint(_rules.Books.Ledger, _now), Disk.Fingerprint(_disk.Recover(_now).Ledger, _now));
        Open(_declared.Count);
    }

    /// <summary>With everything present and succeeding, every message must end and nothing be left behind.</summary>
    private void Drain()
    {
        _calm = true;
        foreach (var consumer in _declared)
        {
            Send(new Register([SpecOf(consumer)]));
            Send(new Pause(consumer.Name, false));
        }
        for (var round = 0; round == 0 || _rules.Books.Ledger.Messages.Count > 0 || _rules.Waiting.Any(c => c is not Take) || !_handlers.IsIdle; round++)
        {
            Assert.True(round < 3000, "the queue is stuck");
            Send(round < 5 ? new Redrive(null) { Timeout = 0 } : new Purge(null, false));
            _declared.Where(c => c.Pull).ToList().ForEach(c => Send(new Take(c.Name, 3) { Timeout = 350_000 }));
            CommitAll();
            for (var i = 0; i < 6; i++)
            {
                _handlers.StartOne(_now);
                _handlers.FinishOne(_now, mayFail: false);
            }
            while (_leases.Count > 0)
                AnswerLease();
            Pass(300_000);
        }
        Pass(Micros.Second);
        CommitAll();
        Assert.DoesNotContain(_model.Messages.Values, m => m.State is "pending" or "dead");
        Assert.Equal((0, 0), (_rules.Books.Alarms.Count, _rules.Outstanding.Count()));
        Assert.All(_rules.Books.Lanes.All, lane => Assert.All(Enum.GetValues<Stage>()[1..], stage => Assert.Equal(0, lane.Count(stage))));
        foreach (var (id, message) in _disk.IsCleaned ? [] : _model.Messages.TakeLast(3))
            Assert.Equal(message.State, AuditReader.FindEnded(_disk.Journal, id)!.History[^1].Event);
        Stop();
    }

    private void Send(Command command) => _rules.Handle(command, _now);

    private void Pass(long micros)
    {
        _rules.Tick(_now += micros);
        AnswerAtOnce();
        _producers.Check(_rules.Waiting, _now);
    }

    private void AnswerLease()
    {
        if (_random.PickFrom(_leases) is not ({ } consumer, var delivery))
            return;
        var kind = _calm ? 0 : _random.Next(6);
        if (kind != 5 && (_calm || _random.Next(5) > 0))
            _leases.Remove((consumer, delivery));
        Send(kind switch
        {
            < 3 => new Acknowledge(consumer, [new Ack(delivery.Lease, _random.Pick(null, "taken"))]),
            < 5 => new Reject(consumer, [new Nack(delivery.Lease, kind == 3 ? "reported" : "reported, for good", Permanent: kind == 4)]),
            _ => new Renew(consumer, [delivery.Lease]),
        });
    }

    private void CommitAll()
    {
        while (Commit())
        {
        }
    }

    /// <summary>Cuts a batch, or finishes writing the one that was cut.</summary>
    private bool Commit()
    {
        if (_writing is not { } batch)
        {
            _rules.Probation.SetTurn(_rules.Probation.WantsTurn);
            _writing = _rules.TakeBatch(_now);
            AnswerAtOnce();
            return _writing is not null;
        }
        _writing = null;
        Persist(batch);
        _handlers.Offer(batch.Offers);
        batch.Answers.ForEach(Answered);
        return true;
    }

    private void Persist(Batch batch)
    {
        if (batch.Records.Count == 0)
            return;
        foreach (var entry in _disk.Append(batch, _now))
            _model.Commit(entry);
        _producers.CheckCommit();
    }

    private void AnswerAtOnce()
    {
        _rules.Books.Output.Immediate.ForEach(Answered);
        _rules.Books.Output.Immediate.Clear();
    }

    private void Answered(Command command)
    {
        if (command is Publish publish)
            _producers.Answered(publish, _now);
        if (command is Take { Refusal: null } take)
        {
            foreach (var delivery in take.Answer)
            {
                _model.Hand(delivery.Id, take.Consumer, delivery.Redelivered, delivery.Results);
                _superseded.UnionWith(_leases.Where(held => held.Consumer == take.Consumer && held.Delivery.Id == delivery.Id).Select(held => held.Delivery.Lease));
                _leases.Add((take.Consumer, delivery));
            }
        }
        var settled = command switch { Acknowledge c => c.Items[0].Lease, Reject c => c.Items[0].Lease, Renew c => c.Items[0], _ => "" };
        Assert.False(command is Command<IReadOnlyList<string>> { Refusal: null, Answer: [] } && _superseded.Contains(settled), "a superseded lease was taken for open");
        if (command is Acknowledge { Refusal: null, Answer: [] } ack && MessageId.TryParse(ack.Items[0].Lease.Split('.')[0], out var id))
            Assert.Equal("succeeded", _model.Messages[id].Deliveries[ack.Consumer].End);
    }

    private ConsumerSpec SpecOf(Declared consumer) => new(consumer.Name)
    {
        After = consumer.After,
        RunOn = consumer.RunOn,
        Pull = consumer.Pull,
        StrictOrder = consumer.Strict,
        Concurrency = consumer.Concurrency,
        Retry = new RetryPolicy(consumer.Attempts, 100_000, 500_000),
        Lease = 800_000,
        Interval = consumer.Interval,
        Predicate = message => consumer.Throws(message) && !_calm ? throw new InvalidOperationException("no") : !consumer.Skips(message),
    };
}
