namespace Mq.Rules;

/// <summary>
/// Finds a delivery whose handler ends the process. After an unclean stop, the first starts of recovered deliveries
/// are recorded. One that was running at a second such stop is a suspect, and suspects take turns across the whole
/// process, so that only the culprit is blamed again.
/// </summary>
internal sealed class Probation(Books books)
{
    private readonly HashSet<Lane> _waiting = [];
    private Attempt? _suspect;
    private bool _hasTurn;

    /// <summary>The actor asks for the process's turn while this is set, and gives it back when it is not.</summary>
    public bool WantsTurn => _suspect is not null || _waiting.Count > 0;

    public static bool Watches(Lane lane, StoredDelivery delivery) =>
        delivery.Progress is { MayHaveRun: true } progress && (progress.Crashes > 0 || lane.StartsToRecord > 0);

    public bool Allows(Lane lane, StoredDelivery delivery)
    {
        if (delivery.Progress.Crashes == 0 || (_hasTurn && _suspect is null))
            return true;
        _waiting.Add(lane);
        return false;
    }

    public void Start(Attempt attempt)
    {
        attempt.Lane.StartsToRecord--;
        books.Mark(attempt.Delivery, Mark.Starting);
        if (attempt.Delivery.Progress.Crashes > 0)
            _suspect = attempt;
    }

    public void SetTurn(bool held) => _hasTurn = held;

    /// <summary>Lets waiting lanes try again, if the turn is held and unused.</summary>
    public void Review()
    {
        if (_suspect is { Delivery.Progress.Starting: false })
            _suspect = null;
        if (!_hasTurn || _suspect is not null)
            return;
        foreach (var lane in _waiting)
            books.Lanes.Wake(lane);
        _waiting.Clear();
    }
}
