namespace Mq.Rules;

// The parts of the rules, and which of them knows which.
internal sealed partial class QueueRules
{
    private readonly QueueSpec _queue;
    private readonly RulesClock _clock = new();
    private readonly Recorder _recorder;
    private readonly Replies _replies;
    private readonly Snapshots _snapshots;
    private readonly PublishWatchers _watchers;
    private readonly DeliveryWaits _waits;
    private readonly RunCounters _counters;
    private readonly DeliveryScheduler _scheduler;
    private readonly PoisonMessageDetector _poisonMessages;
    private readonly HandlerDispatch _dispatch;
    private readonly ClockWatch _clockWatch;
    private readonly ClockChanges _clockChanges;
    private readonly ExpiryTimers _expiryTimers;
    private readonly Expiries _expiries;
    private readonly Signals _signals;
    private readonly Leases _leases;
    private readonly WorkerDispatch _workers;
    private readonly Admission _admission;
    private readonly Schedules _schedules;
    private readonly ConsumerRegistration _registration;
    private readonly ConsumerControl _control;
    private readonly ManualRetries _retries;
    private readonly CancelAndPurge _cancelAndPurge;
    private readonly StatusReports _statusReports;
    private readonly GroupReports _groupReports;
    private readonly LiveMessageReports _messageReports;

    /// <param name="queue">The partition's share of the queue's limits.</param>
    /// <param name="state">As the journal left it.</param>
    /// <param name="epoch">Makes this run's message ids unlike any other's.</param>
    /// <param name="seed">For lease numbers, and the jitter of workers' backoffs.</param>
    /// <param name="sinceSnapshot">The replay cost of the commits behind the last snapshot.</param>
    public QueueRules(QueueSpec queue, QueueState state, long epoch, int seed, long sinceSnapshot = 0)
    {
        _queue = queue;
        State = state;
        Commits = new PendingCommits(queue.CommitBytes);
        Consumers = new LiveConsumers(queue, Timers);
        _recorder = new Recorder(state, Commits, _clock);
        _replies = new Replies(Commits, Timers, _clock);
        _snapshots = new Snapshots(queue, state, Commits, _clock, sinceSnapshot);

        var breakers = new CircuitBreakers(queue, Consumers, _recorder, Commits, _clock);
        var rates = new RateLimiter(queue, Consumers, _clock);
        _watchers = new PublishWatchers(Consumers, _recorder, _replies, _clock);
        _clockWatch = new ClockWatch(_clock);
        _expiryTimers = new ExpiryTimers(_recorder, _clockWatch, _clock);
        _waits = new DeliveryWaits(Consumers, _recorder, Timers, _clockWatch, _clock);
        _counters = new RunCounters(epoch, state, Consumers, _clock);
        _scheduler = new DeliveryScheduler(
            queue,
            Consumers,
            _watchers,
            _recorder,
            Commits,
            Timers,
            _expiryTimers,
            _waits,
            _counters,
            _clock
        );
        _poisonMessages = new PoisonMessageDetector(Consumers, _scheduler, _recorder);
        _dispatch = new HandlerDispatch(
            queue,
            Consumers,
            _scheduler,
            _watchers,
            _poisonMessages,
            new OrderWindows(_poisonMessages, _clock),
            breakers,
            rates,
            Commits,
            _clock
        );
        _expiries = new Expiries(_expiryTimers, Consumers, _scheduler, _dispatch, _recorder);
        _clockChanges = new ClockChanges(state, Consumers, _scheduler, _dispatch, _expiryTimers, _recorder);
        _signals = new Signals(state, Consumers, _scheduler, _watchers, _recorder, _replies, _clock);
        _leases = new Leases(
            state,
            Consumers,
            _scheduler,
            breakers,
            _recorder,
            _replies,
            Commits,
            Timers,
            _clock,
            new Random(seed)
        );
        _workers = new WorkerDispatch(queue, Consumers, _leases, _watchers, breakers, rates, _replies, _clock);

        var capacity = new CapacityCheck(queue, state, Consumers, breakers, rates, _clock);
        var acceptor = new PublishAcceptor(
            queue,
            epoch,
            state,
            Consumers,
            _scheduler,
            _watchers,
            _dispatch,
            _recorder,
            _replies,
            _clock
        );
        var groupRoom = new GroupRoom(queue, state);
        var waitingForGroups = new GroupWaitList(queue, Consumers, groupRoom, capacity);
        _admission = new Admission(
            queue,
            state,
            capacity,
            acceptor,
            new Redrives(state, capacity, groupRoom, _scheduler, _recorder, _replies),
            new DedupeWaitList(Consumers),
            waitingForGroups,
            groupRoom,
            _replies
        );
        if (queue.GroupCapacity is not null)
            state.Groups.OnShrunk = _admission.OnGroupShrunk;
        _groupReports = new GroupReports(state, groupRoom, waitingForGroups);

        var occurrences = new Occurrences(_recorder, Timers, _clockWatch, _clock);
        var scheduleAdmission = new ScheduleAdmission(queue, state, capacity, _admission, acceptor, _recorder, _clock);
        _schedules = new Schedules(queue, state, occurrences, scheduleAdmission, _recorder, _replies, _clock);

        _registration = new ConsumerRegistration(queue, state, Consumers, _scheduler, breakers, _recorder, _clock);
        _control = new ConsumerControl(state, Consumers, _scheduler, _dispatch, _recorder, _replies, Commits, _clock);
        _retries = new ManualRetries(state, Consumers, _scheduler, breakers, _recorder, _clock);
        _cancelAndPurge = new CancelAndPurge(state, _scheduler, _recorder, _replies);
        _statusReports = new StatusReports(queue, state, Consumers, capacity, _admission, _counters, _clock);
        _messageReports = new LiveMessageReports(state, Consumers, rates, _clock);
    }
}
