namespace Mq.Rules;

/// <summary>
/// Backpressure: lets publishes and redrives in as room appears, first come, first served. One that waits for its group
/// or for de-duplication keys steps aside, and lets others pass.
/// </summary>
internal sealed class Admission(
    QueueSpec queue,
    QueueState state,
    CapacityCheck capacity,
    PublishAcceptor acceptor,
    Redrives redrives,
    DedupeWaitList waitingForKeys,
    GroupWaitList waitingForGroups,
    GroupRoom groupRoom,
    Replies replies
)
{
    private readonly LinkedList<Command> _waitingForRoom = [];
    private long _waitingBytes;

    // The first publish that waited for de-duplication keys has them, and now waits for room ahead of everyone.
    private bool _roomIsReserved;

    // The slots that dead letters kept at the last look.
    private int _deadSlots;

    /// <summary>What a publish has to wait for.</summary>
    private enum Obstacle
    {
        /// <summary>It has been accepted or refused.</summary>
        None,

        /// <summary>Room, or its turn for room.</summary>
        Room,

        /// <summary>Older de-duplication keys to expire.</summary>
        DedupeKeys,

        /// <summary>One of its groups, or an earlier publish whose order it shares.</summary>
        Group,
    }

    public IEnumerable<Command> Waiting =>
        waitingForKeys.All.Concat(waitingForGroups.All).Concat(redrives.HeldByGroups).Concat(_waitingForRoom);

    public int WaitingProducers { get; private set; }

    /// <summary>The publish that gets the next room, if one waits for it.</summary>
    public Publish? FirstInLine => _roomIsReserved ? waitingForKeys.First : _waitingForRoom.First?.Value as Publish;

    /// <summary>When the oldest de-duplication key expires, if a publish waits for that.</summary>
    public long NextKeyExpiry => waitingForKeys.First?.DedupeHashes is null ? Micros.Never : state.Keys.NextExpiry;

    /// <summary>Whether a publish can be decided without bringing the rest of the rules up to date.</summary>
    public bool FitsAtOnce(Publish publish)
    {
        var nobodyWaits = _waitingForRoom.Count == 0 && waitingForKeys.First is null;
        var needsFreeConsumer = publish.Wait == WaitUntil.Received || queue.IsHandOff;
        if (!nobodyWaits || needsFreeConsumer || !capacity.Fits(publish.Messages.Length, publish.Bytes))
            return false;
        if (queue.GroupCapacity is null)
            return true;
        NoteDeadSlots();
        var heldOnesMayGo = waitingForGroups.NeedsReview || redrives.NeedsReview;
        return !heldOnesMayGo && !waitingForGroups.Holds(publish, publish.Messages);
    }

    public void Publish(Publish publish)
    {
        var obstacle = TryAdmit(publish, isFirst: _waitingForRoom.Count == 0 && !_roomIsReserved);
        if (obstacle == Obstacle.None)
            return;
        if (publish.Timeout == 0)
        {
            replies.RefuseNow(publish, RefusalOf(publish));
            return;
        }
        var waitingBefore = WaitingProducers;
        if (!TryFindPlaceToWait(publish))
        {
            replies.RefuseNow(publish, RefusalForTooManyWaiting(publish));
            return;
        }
        // One that has given its place up may be what held this one, so it is looked at again.
        if (WaitingProducers < waitingBefore && obstacle == Obstacle.Group)
            obstacle = Obstacle.Room;

        WaitingProducers++;
        _waitingBytes += publish.Bytes;
        waitingForGroups.OnWaiting(publish);
        WaitFor(obstacle, publish);
        replies.StartTimeout(publish);
    }

    public void Redrive(Redrive redrive)
    {
        redrives.Add(redrive);
        redrive.WaitAtEndOf(_waitingForRoom);
        replies.StartTimeout(redrive);
        redrives.AnswerOrHoldIfNoneCanGo(redrive);
    }

    /// <summary>Admits the next that waits, if it fits. Returns whether anything changed.</summary>
    public bool AdmitNext()
    {
        NoteDeadSlots();
        waitingForGroups.Review(_waitingForRoom);
        // Ahead of the group's producers, who could otherwise keep it full for ever.
        redrives.Review(_waitingForRoom);
        return AdmitWaitingForKeys() || RedriveNext() || AdmitWaitingForRoom();
    }

    public void OnGroupShrunk(string group)
    {
        waitingForGroups.OnRoomIn(group);
        redrives.OnRoomIn(group);
    }

    /// <summary>Ends a wait for room: for the reason given, or else at its timeout.</summary>
    public void EndWait(Command command, Exception? reason)
    {
        if (command is Redrive redrive)
        {
            redrives.Answer(redrive);
            return;
        }
        var publish = (Publish)command;
        var waitedForKeys = waitingForKeys.Contains(publish);
        replies.RefuseNow(publish, reason ?? RefusalOf(publish));
        OnLeft(publish);
        if (!waitedForKeys)
            return;
        waitingForKeys.OnLeft(publish, _waitingForRoom);
        if (waitingForKeys.First is null)
            _roomIsReserved = false;
    }

    /// <summary>
    /// Whether it may wait. A held group that has more than its share of the places gives some up for it.
    /// </summary>
    private bool TryFindPlaceToWait(Publish publish)
    {
        while (WaitingProducers >= queue.MaxWaiting || _waitingBytes + publish.Bytes > queue.MaxBytes)
        {
            var displaced = waitingForGroups.DisplacedBy(publish, byBytes: WaitingProducers < queue.MaxWaiting);
            if (displaced is null)
                return false;
            EndWait(displaced, RefusalForTooManyWaiting(displaced));
        }
        return true;
    }

    private MqException RefusalForTooManyWaiting(Publish publish) =>
        RefusalOf(
            publish,
            $", and {WaitingProducers} producers with {_waitingBytes} bytes already wait (max-waiting, max-bytes)"
        );

    private MqException RefusalOf(Publish publish, string detail = "") =>
        waitingForGroups.RefusalOf(publish, detail) ?? capacity.Refusal(detail);

    private void WaitFor(Obstacle obstacle, Publish publish)
    {
        if (obstacle == Obstacle.DedupeKeys)
            waitingForKeys.Add(publish);
        else if (obstacle == Obstacle.Group)
            waitingForGroups.Add(publish);
        else
            publish.WaitAtEndOf(_waitingForRoom);
    }

    private void OnLeft(Publish publish)
    {
        WaitingProducers--;
        _waitingBytes -= publish.Bytes;
        waitingForGroups.OnLeft(publish);
    }

    /// <summary>
    /// When dead letters keep fewer slots, each group that has more dead letters than that gains room.
    /// </summary>
    private void NoteDeadSlots()
    {
        if (queue.GroupCapacity is null)
            return;
        if (groupRoom.DeadSlots < _deadSlots)
        {
            foreach (var group in state.Groups.WithMoreDeadThan(groupRoom.DeadSlots))
                OnGroupShrunk(group);
        }
        _deadSlots = groupRoom.DeadSlots;
    }

    private bool AdmitWaitingForKeys()
    {
        _roomIsReserved = false;
        var publish = waitingForKeys.First;
        if (publish is null)
            return false;
        var obstacle = TryAdmit(publish, isFirst: true);
        _roomIsReserved = obstacle == Obstacle.Room;
        if (obstacle is Obstacle.Room or Obstacle.DedupeKeys)
            return false;
        if (obstacle == Obstacle.Group)
            waitingForGroups.Add(publish);
        else
            OnLeft(publish);
        waitingForKeys.OnLeft(publish, _waitingForRoom);
        return true;
    }

    private bool RedriveNext()
    {
        if (redrives.Count == 0)
            return false;
        var isFirst = _waitingForRoom.First?.Value is Redrive && !_roomIsReserved;
        // A dead letter that kept its slot takes nothing from those ahead, who may be waiting for just that slot.
        if (!isFirst && !capacity.DeadLettersKeepRoom)
            return false;
        return redrives.TryRedriveNext();
    }

    private bool AdmitWaitingForRoom()
    {
        if (_roomIsReserved || _waitingForRoom.First?.Value is not Publish publish)
            return false;
        var obstacle = TryAdmit(publish, isFirst: true);
        if (obstacle == Obstacle.None)
            OnLeft(publish);
        else if (obstacle != Obstacle.Room)
            WaitFor(obstacle, publish);
        return obstacle != Obstacle.Room;
    }

    /// <summary>Accepts or refuses the publish. If it has to wait, nothing changes.</summary>
    private Obstacle TryAdmit(Publish publish, bool isFirst)
    {
        if (acceptor.TryAnswerRepeat(publish))
            return Obstacle.None;
        var demand = acceptor.Measure(publish);
        if (demand.Refusal is not null)
            return Refuse(publish, demand.Refusal);

        // Duplicates take no room, so they need not queue for it.
        var storesSomething = demand.Messages.Count > 0 || publish.Checkpoint is not null;
        if (!storesSomething)
            return Accept(publish);
        if (!isFirst)
            return Obstacle.Room;
        if (waitingForGroups.Holds(publish, demand.Messages))
            return Obstacle.Group;
        if (MustWaitForKeys(publish, demand.DedupeKeys))
            return Obstacle.DedupeKeys;
        if (demand.Messages.Count == 0)
            return Accept(publish);
        if (!capacity.Fits(demand.Messages.Count, demand.Bytes))
            return Obstacle.Room;

        var mustStartNow = publish.Wait == WaitUntil.Received && publish.Timeout == 0;
        if (!mustStartNow && !queue.IsHandOff)
            return Accept(publish);
        var first = capacity.FirstConsumers(publish);
        if (mustStartNow && first.Count > 0 && first.Free == 0)
        {
            const string NoneFree = "No consumer can start the message now; nothing was stored.";
            return Refuse(publish, new MqException(MqError.NotReceived, NoneFree));
        }
        if (queue.IsHandOff && first.Free < first.Count)
            return Obstacle.Room;
        return Accept(publish);
    }

    private bool MustWaitForKeys(Publish publish, int newKeys)
    {
        if (!waitingForKeys.Contains(publish) && waitingForKeys.IsAheadOf(publish, newKeys))
            return true;
        return newKeys > 0 && state.Keys.Count + newKeys > queue.MaxDedupeKeys;
    }

    private Obstacle Accept(Publish publish)
    {
        acceptor.Accept(publish);
        return Obstacle.None;
    }

    private Obstacle Refuse(Publish publish, MqException refusal)
    {
        replies.RefuseNow(publish, refusal);
        return Obstacle.None;
    }
}
