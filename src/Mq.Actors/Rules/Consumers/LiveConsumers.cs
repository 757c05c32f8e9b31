namespace Mq.Rules;

/// <summary>
/// The queue's consumers now, the plan that a new message gets, and which consumers may have something to start.
/// </summary>
internal sealed class LiveConsumers(QueueSpec queue, TimerQueue timers)
{
    private readonly Dictionary<string, LiveConsumer> _byName = [];
    private readonly Queue<LiveConsumer> _woken = [];
    private bool _allTakeEverything;

    public Plan Plan { get; private set; } = Plan.Empty;

    /// <summary>In the order of <see cref="Plan"/>.</summary>
    public LiveConsumer[] All { get; private set; } = [];

    public bool AnyKeepsStrictOrder => Array.Exists(All, consumer => consumer.Keys.IsStrict);

    /// <summary>The consumer of a delivery that has not ended.</summary>
    public LiveConsumer this[StoredDelivery delivery] =>
        delivery.Message.Plan == Plan ? All[delivery.Index] : _byName[delivery.Consumer];

    public LiveConsumer? Find(string name) => _byName.GetValueOrDefault(name);

    /// <exception cref="MqException">There is no such consumer.</exception>
    public LiveConsumer Get(string name)
    {
        if (Find(name) is { } consumer)
            return consumer;
        var names = All.Length > 0 ? string.Join(", ", _byName.Keys) : "none";
        throw new MqException(
            MqError.NotFound,
            $"Queue '{queue.Name}' has no consumer '{name}'. The consumers are: {names}."
        );
    }

    /// <exception cref="MqException">There is no such consumer, or it is no pull consumer.</exception>
    public LiveConsumer GetForWorker(string name)
    {
        var consumer = GetByAnyName(name);
        if (consumer.Spec.Pull)
            return consumer;
        var kind = consumer.Spec.Signal ? "waits for signals" : "has a handler";
        throw new MqException(MqError.Conflict, $"Consumer '{name}' {kind}; only a pull consumer has workers.");
    }

    /// <summary>
    /// Workers and those who give signals are deployed apart from the queue, so a former name still reaches their
    /// consumer.
    /// </summary>
    /// <exception cref="MqException">There is no such consumer.</exception>
    public LiveConsumer GetByAnyName(string name) => Find(name) ?? SuccessorOf(name) ?? Get(name);

    /// <summary>Follows a change of the stored consumers.</summary>
    public void Update(QueueState state, IEnumerable<ConsumerSpec> declared)
    {
        // A live consumer belongs to its stored one, and so stays with it through a rename.
        var byStored = _byName.Values.ToDictionary(consumer => consumer.Stored);
        _byName.Clear();
        foreach (var (name, stored) in state.Consumers)
        {
            var consumer = byStored.GetValueOrDefault(stored) ?? new LiveConsumer(stored);
            consumer.FollowRenames();
            _byName.Add(name, consumer);
        }
        foreach (var spec in declared)
            _byName[spec.Name].Declare(spec, queue.StrictOrder);
        Plan = Plan.Of([.. state.ConsumerSpecs]);
        All = Array.ConvertAll(Plan.Steps, step => _byName[step.Consumer]);
        _allTakeEverything = All.All(consumer => consumer.IsPresent && consumer.Filter is null);
    }

    /// <summary>Runs every consumer's filter. Returns null if none has one.</summary>
    public FilterResults? RunFilters(Message message)
    {
        if (_allTakeEverything)
            return null;
        var input = new FilterInput(message);
        return new FilterResults(Plan, Array.ConvertAll(All, consumer => FilterResult.Of(consumer, input)));
    }

    /// <summary>Notes that the consumer may have something to start.</summary>
    public void Wake(LiveConsumer consumer)
    {
        if (consumer.IsWoken)
            return;
        consumer.IsWoken = true;
        _woken.Enqueue(consumer);
    }

    public LiveConsumer? TakeWoken()
    {
        if (!_woken.TryDequeue(out var consumer))
            return null;
        consumer.IsWoken = false;
        return consumer;
    }

    /// <summary>Wakes the consumer at that time, or sooner.</summary>
    public void WakeAt(LiveConsumer consumer, long due)
    {
        if (consumer.WakeTimer is not null && consumer.WakeTimer.Due <= due)
            return;
        CancelTimer(consumer);
        consumer.WakeTimer = timers.Set(due, consumer);
    }

    public void OnTimer(LiveConsumer consumer)
    {
        consumer.WakeTimer = null;
        Wake(consumer);
    }

    public void CancelTimer(LiveConsumer consumer) => timers.Cancel(consumer.WakeTimer);

    private LiveConsumer? SuccessorOf(string name) =>
        Array.Find(All, consumer => consumer.IsPresent && consumer.Spec.Formerly.Contains(name));
}
