namespace Mq.Rules;

/// <summary>Whether a partition has the process's one permit to run a suspect.</summary>
internal enum PermitState
{
    NotRequested,
    Waiting,
    Granted,
}

/// <summary>
/// Finds a delivery whose handler ends the process. After an unclean stop, the first starts of recovered deliveries
/// are recorded. One that was running at a second such stop is a suspect. Suspects run one at a time in the whole
/// process, so that only the culprit is blamed again. New messages do not wait for them.
/// </summary>
internal sealed class PoisonMessageDetector(LiveConsumers consumers, DeliveryScheduler scheduler, Recorder recorder)
{
    /// <summary>A delivery fails once the process has ended this often during its recorded starts.</summary>
    public const int CrashLimit = 3;

    private readonly HashSet<LiveConsumer> _awaitingPermitAnswer = [];
    private readonly HashSet<StoredDelivery> _waitingSuspects = [];
    private readonly HashSet<StoredDelivery> _waitingForLastChance = [];
    private Attempt? _runningSuspect;
    private PermitState _permit;

    /// <summary>The coordinator asks for the permit while this is true, and gives it back when it is not.</summary>
    public bool WantsPermit =>
        _runningSuspect is not null || _awaitingPermitAnswer.Count > 0 || _waitingSuspects.Count > 0;

    private bool MayStartSuspect => _permit == PermitState.Granted && _runningSuspect is null;

    // One more crash fails the running suspect, so nothing starts beside it that may have caused an earlier one.
    private bool IsLastChance =>
        _runningSuspect is not null && _runningSuspect.Delivery.Progress.Crashes >= CrashLimit - 1;

    public static bool RecordsStartOf(LiveConsumer consumer, StoredDelivery delivery) =>
        delivery.Progress.MayHaveRun && (IsSuspect(delivery) || consumer.StartsToRecord > 0);

    public bool AllowsStart(StoredDelivery delivery)
    {
        if (IsSuspect(delivery))
            return MayStartSuspect;
        return !delivery.Progress.MayHaveRun || !IsLastChance;
    }

    /// <summary>
    /// Takes a delivery that may not start out of the way of those behind it. If the permit may be free, it returns
    /// false and keeps the order, since the answer to a request comes at once.
    /// </summary>
    public bool TrySetAside(LiveConsumer consumer, StoredDelivery delivery)
    {
        if (_permit == PermitState.NotRequested)
        {
            _awaitingPermitAnswer.Add(consumer);
            return false;
        }
        consumer.Ready.Remove(delivery);
        consumer.Move(delivery, Stage.Parked);
        if (IsSuspect(delivery))
            _waitingSuspects.Add(delivery);
        else
            _waitingForLastChance.Add(delivery);
        return true;
    }

    public void RecordStart(Attempt attempt)
    {
        attempt.Consumer.StartsToRecord--;
        recorder.Mark(attempt.Delivery, Mark.Starting);
        if (IsSuspect(attempt.Delivery))
            _runningSuspect = attempt;
    }

    public void SetPermit(PermitState permit) => _permit = permit;

    /// <summary>
    /// Lets consumers try again once the request is answered, and suspects once the permit is granted and unused.
    /// </summary>
    public void Review()
    {
        if (_runningSuspect is not null && !_runningSuspect.Delivery.Progress.Starting)
            _runningSuspect = null;
        if (!IsLastChance)
            MakeReady(_waitingForLastChance);
        if (_permit == PermitState.NotRequested)
            return;
        foreach (var consumer in _awaitingPermitAnswer)
            consumers.Wake(consumer);
        _awaitingPermitAnswer.Clear();
        if (MayStartSuspect)
            MakeReady(_waitingSuspects);
    }

    private static bool IsSuspect(StoredDelivery delivery) => delivery.Progress.Crashes > 0;

    private void MakeReady(HashSet<StoredDelivery> parked)
    {
        if (parked.Count == 0)
            return;
        foreach (var delivery in parked.Where(delivery => delivery.Stage == Stage.Parked))
            scheduler.Proceed(delivery);
        parked.Clear();
    }
}
