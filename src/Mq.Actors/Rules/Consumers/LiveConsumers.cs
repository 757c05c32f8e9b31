namespace Mq.Rules;

/// <summary>What one consumer's filter said of a message. The default is a match.</summary>
internal readonly record struct Verdict(bool Skip = false, bool Deferred = false, string? Error = null)
{
    public bool Matches => this == default;
}

/// <summary>A verdict for each step of a plan.</summary>
internal sealed record Verdicts(Plan Plan, Verdict[] Steps);

/// <summary>The queue's consumers now, and the plan that a new message gets.</summary>
internal sealed class Lanes(QueueSpec queue)
{
    private const string FilterThrew = "The filter threw";

    private readonly Dictionary<string, LiveConsumer> _byName = [];
    private bool _takeAll;

    public Plan Plan { get; private set; } = Plan.Empty;

    /// <summary>In the order of <see cref="Plan"/>.</summary>
    public LiveConsumer[] All { get; private set; } = [];

    /// <summary>Lanes that may have something to start.</summary>
    public Queue<LiveConsumer> Woken { get; } = [];

    /// <summary>The lane of a delivery that has not ended.</summary>
    public LiveConsumer this[StoredDelivery delivery] =>
        delivery.Message.Plan == Plan ? All[delivery.Index] : _byName[delivery.Consumer];

    /// <summary>A filter's failure is stored as an attempt's, so only its text tells that no handler had the delivery.</summary>
    public static bool IsFilterError(string? error) => error?.StartsWith(FilterThrew, StringComparison.Ordinal) == true;

    public LiveConsumer? Find(string name) => _byName.GetValueOrDefault(name);

    /// <summary>The consumer that has taken over that name, if any.</summary>
    public LiveConsumer? SuccessorOf(string name) =>
        Array.Find(All, lane => lane.Present && lane.Spec.Formerly.Contains(name));

    public LiveConsumer Get(string name) =>
        Find(name)
        ?? throw new MqException(
            MqError.NotFound,
            $"Queue '{queue.Name}' has no consumer '{name}'. The consumers are: {(All.Length > 0 ? string.Join(", ", _byName.Keys) : "none")}."
        );

    /// <summary>Follows a change of the state's consumers.</summary>
    public void Update(QueueState state, IEnumerable<ConsumerSpec> declared)
    {
        // A lane belongs to its stored consumer, and so stays with it through a rename.
        var lanes = _byName.Values.ToDictionary(lane => lane.Stored);
        _byName.Clear();
        foreach (var (name, consumer) in state.Consumers)
        {
            var lane = lanes.GetValueOrDefault(consumer) ?? new LiveConsumer(consumer);
            lane.FollowRenames();
            _byName.Add(name, lane);
        }
        foreach (var spec in declared)
            _byName[spec.Name].Declare(spec, queue.StrictOrder);
        Plan = Plan.Of([.. state.Consumers.Values.Select(c => c.Spec)]);
        All = Array.ConvertAll(Plan.Steps, step => _byName[step.Consumer]);
        _takeAll = All.All(lane => lane is { Present: true, Filter: null });
    }

    public void Wake(LiveConsumer lane)
    {
        if (!lane.Woken)
            Woken.Enqueue(lane);
        lane.Woken = true;
    }

    /// <summary>Asks every filter. Null when all match without being asked.</summary>
    public Verdicts? Judge(Message message)
    {
        if (_takeAll)
            return null;
        var input = new FilterInput(message);
        return new Verdicts(Plan, Array.ConvertAll(All, lane => Judge(lane, input)));
    }

    public static Verdict Judge(LiveConsumer lane, FilterInput input)
    {
        try
        {
            return lane.Present ? new Verdict(Skip: lane.Filter?.Matches(input) == false) : new Verdict(Deferred: true);
        }
        catch (Exception e)
        {
            return new Verdict(Error: $"{FilterThrew}: {Errors.Describe(e)}");
        }
    }
}
