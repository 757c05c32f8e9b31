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
    private readonly Dictionary<string, Lane> _byName = [];
    private bool _takeAll;

    public Plan Plan { get; private set; } = Plan.Empty;

    /// <summary>In the order of <see cref="Plan"/>.</summary>
    public Lane[] All { get; private set; } = [];

    /// <summary>Lanes that may have something to start.</summary>
    public Queue<Lane> Woken { get; } = [];

    /// <summary>The lane of a delivery that has not ended.</summary>
    public Lane this[StoredDelivery delivery] => delivery.Message.Plan == Plan ? All[delivery.Index] : _byName[delivery.Consumer];

    public Lane? Find(string name) => _byName.GetValueOrDefault(name);

    public Lane Get(string name) => Find(name) ?? throw new MqException(
        MqError.NotFound, $"Queue '{queue.Name}' has no consumer '{name}'. The consumers are: {(All.Length > 0 ? string.Join(", ", _byName.Keys) : "none")}.");

    /// <summary>Follows a change of the ledger's consumers.</summary>
    public void Update(Ledger ledger, IEnumerable<ConsumerSpec> declared)
    {
        foreach (var name in _byName.Keys.Except(ledger.Consumers.Keys).ToList())
            _byName.Remove(name);
        foreach (var (name, consumer) in ledger.Consumers.Where(c => !_byName.ContainsKey(c.Key)))
            _byName.Add(name, new Lane(consumer));
        foreach (var spec in declared)
            _byName[spec.Name].Declare(spec, queue.StrictOrder);
        Plan = Plan.Of([.. ledger.Consumers.Values.Select(c => c.Spec)]);
        All = Array.ConvertAll(Plan.Steps, step => _byName[step.Consumer]);
        _takeAll = All.All(lane => lane is { Present: true, Filter: null });
    }

    public void Wake(Lane lane)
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

    public static Verdict Judge(Lane lane, FilterInput input)
    {
        try
        {
            return lane.Present ? new Verdict(Skip: lane.Filter?.Matches(input) == false) : new Verdict(Deferred: true);
        }
        catch (Exception e)
        {
            return new Verdict(Error: $"The filter threw: {Errors.Describe(e)}");
        }
    }
}
