namespace Mq.Rules;

/// <summary>
/// Redrives that are under way. Each dead letter needs room again, so <see cref="Admission"/> says when the next may
/// go.
/// </summary>
internal sealed class Redrives(
    QueueState state,
    CapacityCheck capacity,
    GroupRoom groupRoom,
    DeliveryScheduler scheduler,
    Recorder recorder,
    Replies replies
)
{
    private const int MaxWaiting = 16;

    private readonly List<Redrive> _waiting = [];
    private readonly LinkedList<Command> _heldByGroups = [];

    public int Count => _waiting.Count;

    /// <summary>
    /// Those that have only dead letters of full groups left. They wait apart, so that they hold nobody up.
    /// </summary>
    public IReadOnlyCollection<Command> HeldByGroups => _heldByGroups;

    public bool NeedsReview => _heldByGroups.Count > 0 && _waiting.Exists(MayGoOnAgain);

    public void Add(Redrive redrive)
    {
        Require.Items(redrive.Ids?.Length ?? 0);
        Require.That(_waiting.Count < MaxWaiting, $"{MaxWaiting} redrives already wait for room.", MqError.Full);
        var ids = redrive.Ids?.Distinct() ?? state.DeadAfter(0).Select(message => message.Id);
        foreach (var id in ids)
            redrive.Remaining.Add(id);
        _waiting.Add(redrive);
    }

    /// <summary>Redrives one dead letter of the oldest redrive. Returns false if there is no room for it.</summary>
    public bool TryRedriveNext()
    {
        if (_waiting.Find(waiting => waiting.WaitList != _heldByGroups) is not { } redrive)
            return false;
        if (NextDeadLetter(redrive) is { } message)
        {
            if (!capacity.FitsRedrive(message))
                return false;
            redrive.Remaining.RemoveFirst();
            redrive.Redriven++;
            redrive.Recorded = true;
            using (recorder.Attribution.Begin(redrive))
                scheduler.Redrive(message);
        }
        AnswerOrHoldIfNoneCanGo(redrive);
        return true;
    }

    public void AnswerOrHoldIfNoneCanGo(Redrive redrive)
    {
        if (NextDeadLetter(redrive) is not null)
            return;
        if (redrive.Remaining.IsEmpty)
            Answer(redrive);
        else
            redrive.WaitAtEndOf(_heldByGroups);
    }

    public void OnRoomIn(string group)
    {
        foreach (var redrive in _waiting)
            redrive.Remaining.OnRoomIn(group);
    }

    /// <summary>Moves those whose groups may have room to the front of the list for room.</summary>
    public void Review(LinkedList<Command> waitingForRoom)
    {
        if (!NeedsReview)
            return;
        foreach (var redrive in _waiting.FindAll(MayGoOnAgain))
            redrive.WaitAtFrontOf(waitingForRoom);
    }

    /// <summary>Ends a redrive, and says how far it got.</summary>
    public void Answer(Redrive redrive)
    {
        _waiting.Remove(redrive);
        var remaining = 0;
        foreach (var id in redrive.Remaining.All)
        {
            if (FindOrRefuse(redrive, id) is not null)
                remaining++;
        }
        var result = new RedriveResult(redrive.Redriven, remaining)
        {
            Refused = redrive.Refused,
            Reason = redrive.Reason,
        };
        replies.Answer(redrive, result);
    }

    private bool MayGoOnAgain(Redrive redrive) =>
        redrive.WaitList == _heldByGroups && !redrive.Remaining.IsHeldByGroups;

    private StoredMessage? NextDeadLetter(Redrive redrive) =>
        redrive.Remaining.Peek(id => FindOrRefuse(redrive, id), groupRoom);

    /// <summary>
    /// Null if it is no dead letter, or if it has nothing left to run. The second is counted as refused.
    /// </summary>
    private StoredMessage? FindOrRefuse(Redrive redrive, MessageId id)
    {
        var message = state.Find(id);
        if (message?.State != MessageState.Dead)
            return null;
        if (scheduler.CanRedrive(message))
            return message;
        var removed = message.Deliveries.First(delivery => delivery.Progress.Outcome == Outcome.Failed).Consumer;
        redrive.Refused++;
        redrive.Reason ??=
            $"Message {id} failed at consumer '{removed}', which has been removed. "
            + $"Declare that consumer again, or another with formerly = [{removed}]; or purge the message.";
        return null;
    }
}
