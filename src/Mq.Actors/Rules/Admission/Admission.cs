namespace Mq.Rules;

/// <summary>Backpressure: lets publishes and redrives in as room appears, first come, first served.</summary>
internal sealed class Admission(
    QueueSpec queue,
    QueueState state,
    CapacityCheck capacity,
    PublishAcceptor acceptor,
    Redrives redrives,
    DedupeWaitList waitingForKeys,
    Replies replies
)
{
    private readonly LinkedList<Command> _waitingForRoom = [];
    private long _waitingBytes;

    // The first publish that waited for de-duplication keys has them, and now waits for room ahead of everyone.
    private bool _roomIsReserved;

    /// <summary>What a publish has to wait for.</summary>
    private enum Obstacle
    {
        /// <summary>It has been accepted or refused.</summary>
        None,

        /// <summary>Room, or its turn for room.</summary>
        Room,

        /// <summary>Older de-duplication keys to expire.</summary>
        DedupeKeys,
    }

    public IEnumerable<Command> Waiting => waitingForKeys.All.Concat(_waitingForRoom);

    public int WaitingProducers => _waitingForRoom.Count - redrives.Count + waitingForKeys.All.Count;

    /// <summary>When the oldest de-duplication key expires, if a publish waits for that.</summary>
    public long NextKeyExpiry => waitingForKeys.First?.DedupeHashes is null ? Micros.Never : state.Keys.NextExpiry;

    /// <summary>Whether a publish can be decided without bringing the rest of the rules up to date.</summary>
    public bool FitsAtOnce(Publish publish)
    {
        var nobodyWaits = _waitingForRoom.Count == 0 && waitingForKeys.First is null;
        var needsFreeConsumer = publish.Wait == WaitUntil.Received || queue.IsHandOff;
        return nobodyWaits && !needsFreeConsumer && capacity.Fits(publish.Messages.Length, publish.Bytes);
    }

    public void Publish(Publish publish)
    {
        var obstacle = TryAdmit(publish, isFirst: _waitingForRoom.Count == 0 && !_roomIsReserved);
        if (obstacle == Obstacle.None)
            return;
        if (publish.Timeout == 0)
        {
            replies.RefuseNow(publish, capacity.Refusal());
            return;
        }
        if (WaitingProducers >= queue.MaxWaiting || _waitingBytes + publish.Bytes > queue.MaxBytes)
        {
            var waiting =
                $", and {WaitingProducers} producers with {_waitingBytes} bytes already wait (max-waiting, max-bytes)";
            replies.RefuseNow(publish, capacity.Refusal(waiting));
            return;
        }

        _waitingBytes += publish.Bytes;
        if (obstacle == Obstacle.DedupeKeys)
            waitingForKeys.Add(publish);
        else
            publish.WaitAtEndOf(_waitingForRoom);
        replies.StartTimeout(publish);
    }

    public void Redrive(Redrive redrive)
    {
        redrives.Add(redrive);
        redrive.WaitAtEndOf(_waitingForRoom);
        replies.StartTimeout(redrive);
        redrives.AnswerIfDone(redrive);
    }

    /// <summary>Admits the next that waits, if it fits. Returns whether anything changed.</summary>
    public bool AdmitNext() => AdmitWaitingForKeys() || RedriveNext() || AdmitWaitingForRoom();

    /// <summary>Ends a wait for room: for the reason given, or else at its timeout.</summary>
    public void EndWait(Command command, Exception? reason)
    {
        if (command is Redrive redrive)
        {
            redrives.Answer(redrive);
            return;
        }
        var publish = (Publish)command;
        _waitingBytes -= publish.Bytes;
        var waitedForKeys = waitingForKeys.Contains(publish);
        replies.RefuseNow(publish, reason ?? capacity.Refusal());
        if (!waitedForKeys)
            return;
        waitingForKeys.OnLeft(publish, _waitingForRoom);
        if (waitingForKeys.First is null)
            _roomIsReserved = false;
    }

    private bool AdmitWaitingForKeys()
    {
        _roomIsReserved = false;
        var publish = waitingForKeys.First;
        if (publish is null)
            return false;
        var obstacle = TryAdmit(publish, isFirst: true);
        _roomIsReserved = obstacle == Obstacle.Room;
        if (obstacle != Obstacle.None)
            return false;
        waitingForKeys.OnLeft(publish, _waitingForRoom);
        _waitingBytes -= publish.Bytes;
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
            _waitingBytes -= publish.Bytes;
        else if (obstacle == Obstacle.DedupeKeys)
            waitingForKeys.Add(publish);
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
        var storesSomething = demand.Messages > 0 || publish.Checkpoint is not null;
        if (!storesSomething)
            return Accept(publish);
        if (!isFirst)
            return Obstacle.Room;
        if (MustWaitForKeys(publish, demand.DedupeKeys))
            return Obstacle.DedupeKeys;
        if (demand.Messages == 0)
            return Accept(publish);
        if (!capacity.Fits(demand.Messages, demand.Bytes))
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
