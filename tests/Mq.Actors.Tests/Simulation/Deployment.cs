using Mq.Rules;

namespace Mq.Tests.Simulation;

/// <summary>A random queue and graph, and the changes that deploys make to them.</summary>
internal sealed class Deployment
{
    public const long Lease = 800_000;

    private const int MostConsumers = 8;
    private const long Hour = 3600 * Micros.Second;

    private readonly Random _random;
    private readonly bool _hasWaitingSteps;

    // Runs need a backlog of one key and room for offers, which chance alone seldom brings together.
    private readonly bool _favoursRuns;
    private int _digits;

    public Deployment(Random random)
    {
        _random = random;
        var maxWaiting = random.Pick(1, 5, 100);
        Queue = new QueueSpec("q")
        {
            Capacity = random.Pick<int?>(0, 1, 3, 8, null),
            MaxBytes = random.Pick(120, 10_000),
            MaxMessageSize = 3000,
            MaxWaiting = maxWaiting,
            MaxWaitingWorkers = maxWaiting,
            MaxDead = random.Pick(0, 2, 100),
            DedupeWindow = 1_500_000,
            MaxDedupeKeys = random.Pick(3, 100),
            Lookahead = random.Pick(0, 2, 50),
            CommitBytes = random.Pick(60, 300, 100_000),
            MinBytesBetweenSnapshots = random.Pick(2_000, 10_000, long.MaxValue),
            QuicklyReplayedBytes = 0,
            ExpireAfter = random.Next(8) == 0 ? TimeSpan.FromMilliseconds(900) : null,
        };
        HasGroups = random.Next(2) == 0;
        if (HasGroups)
            Queue = Queue with
            {
                Capacity = random.Pick(Queue.Capacity, null),
                GroupCapacity = random.Pick<int?>(null, 1, 2, 4),
            };
        _favoursRuns = random.Next(6) == 0;
        if (_favoursRuns)
            Queue = Queue with { Capacity = null, MaxBytes = 10_000, Lookahead = 50 };
        _hasWaitingSteps = !Queue.IsHandOff && random.Next(2) == 0;
        Timetable = new Timetable(random);
        Queue = Timetable.Change(Queue);
        for (var count = random.Next(1, 7); count > 0; count--)
            Add(Declared.Count);
    }

    public QueueSpec Queue { get; private set; }

    public Timetable Timetable { get; }

    /// <summary>Producers give their messages groups.</summary>
    public bool HasGroups { get; }

    /// <summary>In dependency order, so that the first few are a graph too.</summary>
    public List<ConsumerSpec> Declared { get; private set; } = [];

    /// <summary>Every name that has been declared.</summary>
    public List<string> Names { get; } = [];

    /// <summary>Filters throw for some messages until this is set.</summary>
    public bool FiltersAreMended { get; set; }

    public void Change()
    {
        if (_random.Next(3) == 0)
            Queue = Timetable.Change(Queue);
        var index = _random.Next(Declared.Count);
        var consumer = Declared[index];
        switch (_random.Next(10))
        {
            case < 3:
                Rename(
                    consumer,
                    _random.Next(4) == 0 ? _random.PickFrom(NamesOf(consumer))! : NamesOf(consumer).Last() + "x"
                );
                break;
            case < 4:
                Declared[index] = consumer with { Formerly = [.. NamesOf(consumer).Except([consumer.Name])] };
                break;
            case < 5 when Declared.Count > 1:
                Declared.RemoveAt(index);
                Declared = Declared.ConvertAll(other => After(other, other.After.Except([consumer.Name])));
                break;
            case < 6 when _digits < MostConsumers:
                Add(index);
                break;
            case < 7:
                Declared = [.. Declared.OrderBy(_ => _random.Next())];
                Declared = [.. Declared.Select((other, place) => WithRandomDependencies(other, place))];
                break;
            case < 8 when _hasWaitingSteps && consumer is { Pull: false, Breaker: null }:
                Declared[index] = WithRandomWaits(consumer);
                break;
            default:
                Declared[index] = consumer with { Concurrency = 1, GroupConcurrency = AnyGroupConcurrency() };
                Queue = Queue with
                {
                    Capacity = _random.Pick(Queue.Capacity, _hasWaitingSteps ? 2 : 0, 1, 3),
                    MaxBytes = _random.Pick(Queue.MaxBytes, 120),
                    GroupCapacity = Queue.GroupCapacity is null ? null : _random.Pick(1, 3),
                };
                break;
        }
    }

    /// <summary>As a PUT would change it.</summary>
    public ConsumerSpec WithOtherRate(ConsumerSpec consumer) =>
        consumer.Pull
            ? consumer with
            {
                Interval = _random.Pick(0, 0, 40_000, Hour),
                GroupConcurrency = AnyGroupConcurrency(),
            }
            : consumer;

    private int? AnyGroupConcurrency() => HasGroups ? _random.Pick<int?>(null, 1, 1, 2) : null;

    private static ConsumerSpec After(ConsumerSpec consumer, IEnumerable<string> dependencies)
    {
        string[] after = [.. dependencies];
        return consumer with { After = after, RunOn = after.Length == 0 ? RunOn.Success : consumer.RunOn };
    }

    private IEnumerable<string> NamesOf(ConsumerSpec consumer) => Names.Where(name => name[1] == consumer.Name[1]);

    private void Add(int place)
    {
        var name = $"c{_digits++}";
        var consumer = new ConsumerSpec(name)
        {
            Pull = _random.Next(4) == 0,
            StrictOrder = _random.Next(6) == 0,
            Concurrency = _random.Next(1, 4),
            GroupConcurrency = AnyGroupConcurrency(),
            Retry = new RetryPolicy(_random.Next(1, 4), 100_000, 500_000),
            Breaker =
                _random.Next(3) == 0
                    ? new BreakerPolicy(_random.Next(1, 4), _random.Pick(200_000, 2_500_000), OnlyOutages: false)
                    : null,
            Lease = Lease,
            Interval = _random.Pick(0, 0, 0, 40_000),
            Predicate = message =>
                Consumers.Throws(name, message) && !FiltersAreMended
                    ? throw new InvalidOperationException("no")
                    : !Consumers.Skips(name, message),
        };
        if (_favoursRuns)
            consumer = consumer with { Pull = false, Interval = 0, StrictOrder = _random.Next(4) > 0, OrderWindow = 5 };
        else if (!consumer.Pull)
            consumer = consumer with { OrderWindow = _random.Pick(1, 1, 2, 5) };
        if (_hasWaitingSteps)
            consumer = WithRandomWaits(consumer);
        Names.Add(name);
        Declared.Insert(place, WithRandomDependencies(consumer, place));
        if (place + 1 < Declared.Count)
            Declared[^1] = After(Declared[^1], Declared[^1].After.Append(name));
    }

    /// <summary>On a deploy, this also turns a handler into a signal consumer, or back.</summary>
    private ConsumerSpec WithRandomWaits(ConsumerSpec consumer)
    {
        consumer = consumer with { Signal = false, Delay = _random.Pick(0, 0, 20_000, 500_000) };
        if (consumer.Pull || _random.Next(5) < 3)
            return consumer;
        return consumer with
        {
            Signal = true,
            Breaker = null,
            StrictOrder = false,
            OrderWindow = 1,
            Timeout = _random.Pick(450_000, Micros.Never),
        };
    }

    private ConsumerSpec WithRandomDependencies(ConsumerSpec consumer, int place) =>
        After(
            consumer with
            {
                RunOn = _random.Pick(RunOn.Success, RunOn.Success, RunOn.Success, RunOn.Failure, RunOn.Any),
            },
            Declared.Take(place).Where(_ => _random.Next(5) < 2).Select(other => other.Name)
        );

    /// <summary>
    /// The name may be an earlier one, as in a rollback. The operator does not always think of <c>formerly</c>.
    /// </summary>
    private void Rename(ConsumerSpec consumer, string name)
    {
        if (!Names.Contains(name))
            Names.Add(name);
        string[] formerly = _random.Next(2) == 0 ? [] : [.. NamesOf(consumer).Except([name])];
        Declared = Declared.ConvertAll(other =>
            other.Name == consumer.Name
                ? other with
                {
                    Name = name,
                    Formerly = formerly,
                }
                : After(other, other.After.Select(dependency => dependency == consumer.Name ? name : dependency))
        );
    }
}
