namespace Mq.Rules;

/// <summary>One consumer's deliveries as the scheduler holds them. None of this is stored.</summary>
internal sealed class LiveConsumer(StoredConsumer stored)
{
    private readonly int[] _counts = new int[Enum.GetValues<Stage>().Length];

    public StoredConsumer Stored => stored;
    public ConsumerSpec Spec { get; private set; } = stored.Spec;
    public CompiledFilter? Filter { get; private set; }

    /// <summary>This run has its declaration. Otherwise it is absent, and its deliveries wait.</summary>
    public bool Present { get; private set; }

    public bool Paused => stored.PausedFrom is not null;

    public ReadyQueue Ready { get; } = new();
    public KeyQueues Keys { get; } = new();
    public LinkedList<Command> Workers { get; } = [];

    /// <summary>Attempts that are with the consumer's actor, started or not.</summary>
    public int Offers { get; private set; }

    public Attempt? LatestOffer { get; private set; }

    /// <summary>When the last start was due under the rate limit; zero if there was none.</summary>
    public long LastStart { get; set; }

    public FailureStreak Failures { get; } = new();

    /// <summary>The delivery that the open breaker last let through.</summary>
    public StoredDelivery? Probe { get; set; }

    public Alarm? Alarm { get; set; }

    /// <summary>How many more starts of recovered deliveries are recorded first.</summary>
    public int StartsToRecord { get; set; }

    /// <summary>It is listed for the next dispatch.</summary>
    public bool Woken { get; set; }

    public int Count(Stage stage) => _counts[(int)stage];

    public void Declare(ConsumerSpec spec, bool strictQueue)
    {
        (Spec, Filter, Present) = (spec, CompiledFilter.Of(spec), true);
        Keys.Strict = strictQueue || spec.StrictOrder;
    }

    /// <summary>Takes the name and dependencies that a rename has left in the state.</summary>
    public void FollowRenames() => Spec = Spec with { Name = stored.Spec.Name, After = stored.Spec.After };

    public void Move(StoredDelivery delivery, Stage stage)
    {
        _counts[(int)delivery.Stage]--;
        _counts[(int)stage]++;
        delivery.Stage = stage;
    }

    public void AddOffer(Attempt attempt)
    {
        attempt.Earlier = LatestOffer;
        LatestOffer?.Later = attempt;
        LatestOffer = attempt;
        Offers++;
    }

    public void RemoveOffer(Attempt attempt)
    {
        attempt.Earlier?.Later = attempt.Later;
        attempt.Later?.Earlier = attempt.Earlier;
        if (LatestOffer == attempt)
            LatestOffer = attempt.Earlier;
        (attempt.Earlier, attempt.Later) = (null, null);
        Offers--;
    }

    /// <summary>Newest first. The one just returned may be removed.</summary>
    public IEnumerable<Attempt> EachOffer()
    {
        for (var attempt = LatestOffer; attempt is not null; )
        {
            var earlier = attempt.Earlier;
            yield return attempt;
            attempt = earlier;
        }
    }
}
