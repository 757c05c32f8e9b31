namespace Mq.Rules;

/// <summary>Where a queue stands in the process's line for running a suspect.</summary>
internal enum Turn
{
    NotAsked,
    Waiting,
    Held,
}

/// <summary>
/// Finds a delivery whose handler ends the process. After an unclean stop, the first starts of recovered deliveries
/// are recorded. One that was running at a second such stop is a suspect, and suspects take turns across the whole
/// process, so that only the culprit is blamed again. Other deliveries do not wait for them.
/// </summary>
internal sealed class Probation(Books books, Flow flow)
{
    private readonly HashSet<Lane> _asking = [];
    private readonly HashSet<StoredDelivery> _setAside = [];
    private Attempt? _suspect;
    private Turn _turn;

    /// <summary>The actor asks for the process's turn while this is set, and gives it back when it is not.</summary>
    public bool WantsTurn => _suspect is not null || _asking.Count > 0 || _setAside.Count > 0;

    private bool MayStartSuspect => _turn == Turn.Held && _suspect is null;

    public static bool Watches(Lane lane, StoredDelivery delivery) =>
        delivery.Progress is { MayHaveRun: true } progress && (progress.Crashes > 0 || lane.StartsToRecord > 0);

    public bool Allows(StoredDelivery delivery) => delivery.Progress.Crashes == 0 || MayStartSuspect;

    /// <summary>
    /// Takes a suspect that may not start out of the way of those behind it. Returns false, and keeps the order, if the
    /// turn may be free: the answer to that comes at once.
    /// </summary>
    public bool TrySetAside(Lane lane, StoredDelivery suspect)
    {
        if (_turn == Turn.NotAsked)
        {
            _asking.Add(lane);
            return false;
        }
        lane.Ready.Remove(suspect);
        lane.Move(suspect, Stage.Held);
        _setAside.Add(suspect);
        return true;
    }

    public void Start(Attempt attempt)
    {
        attempt.Lane.StartsToRecord--;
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
        if (_turn == Turn.NotAsked)
            return;
        foreach (var lane in _asking)
            books.Lanes.Wake(lane);
        _asking.Clear();
        if (!MayStartSuspect)
            return;
        foreach (var suspect in _setAside.Where(suspect => suspect.Stage == Stage.Held))
            flow.Proceed(suspect);
        _setAside.Clear();
    }
}
