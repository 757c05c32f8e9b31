namespace Mq.Rules;

/// <summary>Where a queue stands in the process's line for running a suspect.</summary>
internal enum Turn
{
    NotAsked,
    Waiting,
    Granted,
}

/// <summary>
/// Finds a delivery whose handler ends the process. After an unclean stop, the first starts of recovered deliveries
/// are recorded. One that was running at a second such stop is a suspect, and suspects take turns across the whole
/// process, so that only the culprit is blamed again. New messages do not wait for them.
/// </summary>
internal sealed class Probation(Books books, Flow flow)
{
    private readonly HashSet<LiveConsumer> _asking = [];
    private readonly HashSet<StoredDelivery> _setAside = [];
    private readonly HashSet<StoredDelivery> _keptFromLastChance = [];
    private Attempt? _suspect;
    private Turn _turn;

    /// <summary>The actor asks for the process's turn while this is set, and gives it back when it is not.</summary>
    public bool WantsTurn => _suspect is not null || _asking.Count > 0 || _setAside.Count > 0;

    private bool MayStartSuspect => _turn == Turn.Granted && _suspect is null;

    // One more crash fails this suspect, so nothing starts beside it that may have caused an earlier one.
    private bool IsLastChance => _suspect?.Delivery.Progress.Crashes >= Flow.CrashLimit - 1;

    public static bool Watches(LiveConsumer lane, StoredDelivery delivery) =>
        delivery.Progress is { MayHaveRun: true } progress && (progress.Crashes > 0 || lane.StartsToRecord > 0);

    public bool Allows(StoredDelivery delivery) =>
        delivery.Progress.Crashes > 0 ? MayStartSuspect : !(delivery.Progress.MayHaveRun && IsLastChance);

    /// <summary>
    /// Takes a delivery that may not start out of the way of those behind it. Returns false, and keeps the order, if the
    /// turn may be free: the answer to that comes at once.
    /// </summary>
    public bool TrySetAside(LiveConsumer lane, StoredDelivery delivery)
    {
        if (_turn == Turn.NotAsked)
        {
            _asking.Add(lane);
            return false;
        }
        lane.Ready.Remove(delivery);
        lane.Move(delivery, Stage.Parked);
        (delivery.Progress.Crashes > 0 ? _setAside : _keptFromLastChance).Add(delivery);
        return true;
    }

    public void Start(Attempt attempt)
    {
        attempt.LiveConsumer.StartsToRecord--;
        books.Mark(attempt.Delivery, Mark.Starting);
        if (attempt.Delivery.Progress.Crashes > 0)
            _suspect = attempt;
    }

    public void SetTurn(Turn turn) => _turn = turn;

    /// <summary>Lets lanes try again once the turn is answered, and suspects once it is held and unused.</summary>
    public void Review()
    {
        if (_suspect is { Delivery.Progress.Starting: false })
            _suspect = null;
        if (!IsLastChance)
            MakeReady(_keptFromLastChance);
        if (_turn == Turn.NotAsked)
            return;
        foreach (var lane in _asking)
            books.Lanes.Wake(lane);
        _asking.Clear();
        if (MayStartSuspect)
            MakeReady(_setAside);
    }

    private void MakeReady(HashSet<StoredDelivery> parked)
    {
        if (parked.Count == 0)
            return;
        foreach (var delivery in parked.Where(delivery => delivery.Stage == Stage.Parked))
            flow.Proceed(delivery);
        parked.Clear();
    }
}
