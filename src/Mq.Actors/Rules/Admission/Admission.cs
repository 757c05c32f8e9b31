namespace Mq.Rules;

/// <summary>Lets publishes and redrives in as room appears, first come, first served.</summary>
internal sealed class Admission(Books books, Flow flow, Room room, Watchers watchers, Dispatch dispatch, long epoch)
{
    private readonly LinkedList<Command> _line = [];
    private readonly DedupeWaitList _dedupeLine = new(books.Lanes);
    private readonly List<Redrive> _redrives = [];
    private long _waitingBytes;

    // The first of the de-duplication line has its keys, and now waits for room ahead of everyone.
    private bool _roomIsClaimed;

    /// <summary>What a publish waits for.</summary>
    private enum Obstacle
    {
        /// <summary>It has been accepted or refused.</summary>
        None,

        /// <summary>Room, or its turn for room.</summary>
        Room,
        DedupeKeys,
    }

    public IEnumerable<Command> Waiting => _dedupeLine.Waiting.Concat(_line);

    public int WaitingProducers => _line.Count - _redrives.Count + _dedupeLine.Waiting.Count;

    /// <summary>When the oldest de-duplication key expires, if a publish waits for that.</summary>
    public long NextChance => _dedupeLine.First is { Hashes: not null } ? books.State.Keys.NextExpiry : Micros.Never;

    /// <summary>Whether a publish can be decided without bringing the rest of the rules up to date.</summary>
    public bool IsPlain(Publish publish) =>
        _line.Count == 0
        && _dedupeLine.First is null
        && publish.Wait != WaitUntil.Received
        && !books.Queue.IsHandOff
        && room.Fits(publish.Messages.Length, publish.Bytes);

    public void Publish(Publish publish)
    {
        var obstacle = TryAdmit(publish, hasTurn: _line.Count == 0 && !_roomIsClaimed);
        if (obstacle == Obstacle.None)
            return;
        if (publish.Timeout == 0)
        {
            books.TurnAway(publish, Full());
        }
        else if (WaitingProducers >= books.Queue.MaxWaiting || _waitingBytes + publish.Bytes > books.Queue.MaxBytes)
        {
            books.TurnAway(
                publish,
                Full(
                    $", and {WaitingProducers} producers with {_waitingBytes} bytes already wait (max-waiting, max-bytes)"
                )
            );
        }
        else
        {
            _waitingBytes += publish.Bytes;
            if (obstacle == Obstacle.DedupeKeys)
                _dedupeLine.Add(publish);
            else
                publish.Place = _line.AddLast(publish);
            books.Await(publish);
        }
    }

    public void Redrive(Redrive redrive)
    {
        Require.Items(redrive.Ids?.Length ?? 0);
        Require.That(_redrives.Count < 16, "16 redrives already wait for room.", MqError.Full);
        foreach (var id in redrive.Ids?.Distinct() ?? books.State.DeadAfter(0).Select(m => m.Id))
            redrive.Remaining.Enqueue(id);
        _redrives.Add(redrive);
        redrive.Place = _line.AddLast(redrive);
        books.Await(redrive);
        if (DeadLetterOf(redrive) is null)
            Leave(redrive, null);
    }

    /// <summary>Admits the next in line, if it fits. Returns whether anything changed.</summary>
    public bool AdmitNext()
    {
        if (AdmitFromDedupeLine())
            return true;
        if (_line.First?.Value is not { } first)
            return false;
        // A dead letter that kept its slot takes nothing from those ahead, who may be waiting for just that slot.
        var redriveHasTurn = (first is Redrive && !_roomIsClaimed) || room.KeptSlots > 0 || room.KeptBytes > 0;
        if (_redrives.Count > 0 && redriveHasTurn && TryRedrive(_redrives[0]))
            return true;
        if (first is not Publish publish || _roomIsClaimed)
            return false;
        var obstacle = TryAdmit(publish, hasTurn: true);
        if (obstacle == Obstacle.None)
            _waitingBytes -= publish.Bytes;
        else if (obstacle == Obstacle.DedupeKeys)
            _dedupeLine.Add(publish);
        return obstacle != Obstacle.Room;
    }

    /// <summary>Ends a wait for room: at its timeout, or for the reason given.</summary>
    public void Leave(Command command, Exception? reason)
    {
        if (command is Redrive redrive)
        {
            _redrives.Remove(redrive);
            var remaining = redrive.Remaining.Count(id => DeadLetterToRedrive(redrive, id) is not null);
            books.Answer(
                redrive,
                new RedriveResult(redrive.Redriven, remaining) { Refused = redrive.Refused, Reason = redrive.Reason }
            );
            return;
        }
        var publish = (Publish)command;
        _waitingBytes -= publish.Bytes;
        var waitedForKeys = _dedupeLine.Contains(publish);
        books.TurnAway(command, reason ?? Full());
        if (!waitedForKeys)
            return;
        _dedupeLine.Left(publish, _line);
        _roomIsClaimed &= _dedupeLine.First is not null;
    }

    private bool AdmitFromDedupeLine()
    {
        _roomIsClaimed = false;
        if (_dedupeLine.First is not { } publish)
            return false;
        var obstacle = TryAdmit(publish, hasTurn: true);
        _roomIsClaimed = obstacle == Obstacle.Room;
        if (obstacle != Obstacle.None)
            return false;
        _dedupeLine.Left(publish, _line);
        _waitingBytes -= publish.Bytes;
        return true;
    }

    private bool TryRedrive(Redrive redrive)
    {
        if (DeadLetterOf(redrive) is { } message)
        {
            if (!room.FitsRedrive(message))
                return false;
            redrive.Remaining.Dequeue();
            (redrive.Redriven, redrive.Recorded) = (redrive.Redriven + 1, true);
            flow.Redrive(message);
        }
        if (DeadLetterOf(redrive) is null)
            Leave(redrive, null);
        return true;
    }

    private StoredMessage? DeadLetterOf(Redrive redrive)
    {
        for (; redrive.Remaining.TryPeek(out var id); redrive.Remaining.Dequeue())
        {
            if (DeadLetterToRedrive(redrive, id) is { } message)
                return message;
        }
        return null;
    }

    /// <summary>Null if it is no dead letter, or one with nothing left to run; that is counted as refused.</summary>
    private StoredMessage? DeadLetterToRedrive(Redrive redrive, MessageId id)
    {
        if (books.State.Find(id) is not { State: MessageState.Dead } message)
            return null;
        if (flow.CanRedrive(message))
            return message;
        var removed = message.Deliveries.First(delivery => delivery.Progress.Outcome == Outcome.Failed).Consumer;
        redrive.Refused++;
        redrive.Reason ??=
            $"Message {id} failed at consumer '{removed}', which has been removed. "
            + $"Declare that consumer again, or another with formerly = [{removed}]; or purge the message.";
        return null;
    }

    /// <summary>Changes nothing if the publish has to wait.</summary>
    private Obstacle TryAdmit(Publish publish, bool hasTurn)
    {
        var (count, bytes, keys, refusal) = Weigh(publish);
        // Duplicates take no room, so they need not queue for it.
        var needsTurn = refusal is null && (count > 0 || publish.Checkpoint is not null);
        if (needsTurn && !hasTurn)
            return Obstacle.Room;
        if (needsTurn && !_dedupeLine.Contains(publish) && _dedupeLine.Precedes(publish, keys))
            return Obstacle.DedupeKeys;
        if (keys > 0 && books.State.Keys.Count + keys > books.Queue.MaxDedupeKeys)
            return Obstacle.DedupeKeys;
        if (refusal is null && count > 0)
        {
            if (!room.Fits(count, bytes))
                return Obstacle.Room;
            var now = publish is { Wait: WaitUntil.Received, Timeout: 0 };
            var (first, free) = books.Queue.IsHandOff || now ? room.FirstConsumers(publish) : default;
            if (now && first > 0 && free == 0)
                refusal = new MqException(
                    MqError.NotReceived,
                    "No consumer can start the message now; nothing was stored."
                );
            else if (books.Queue.IsHandOff && free < first)
                return Obstacle.Room;
        }
        if (refusal is null)
            Accept(publish);
        else
            books.TurnAway(publish, refusal);
        return Obstacle.None;
    }

    /// <summary>What the publish would add once duplicates are left out.</summary>
    private (int Count, long Bytes, int Keys, MqException? Refusal) Weigh(Publish publish)
    {
        var state = books.State;
        if (
            publish.Checkpoint is { } checkpoint
            && state.Checkpoints.Count >= Limits.Consumers
            && !state.Checkpoints.ContainsKey(checkpoint.Name)
        )
            return (
                0,
                0,
                0,
                new MqException(MqError.TooLarge, $"A queue keeps at most {Limits.Consumers} checkpoints.")
            );
        var (count, bytes) = (publish.Messages.Length, publish.Bytes);
        if (publish.Hashes is not { } hashes)
            return (count, bytes, 0, null);

        state.Keys.Expire(books.Now);
        var fresh = new HashSet<UInt128>();
        for (var i = 0; i < hashes.Length; i++)
        {
            if (hashes[i] is not { } hash)
                continue;
            var first = state.Keys.Find(hash);
            // Confirming it now would be a lie if the first is then withdrawn.
            if (
                first is { } known
                && state.Find(known.Id) is { Unconfirmed: true } original
                && Watchers.AwaitsReceipt(original)
            )
                return (
                    0,
                    0,
                    0,
                    new MqException(
                        MqError.Conflict,
                        "A publish with this de-duplication key still waits to be received; try again when it has ended."
                    )
                );
            if (first is not null || !fresh.Add(hash))
                (count, bytes) = (count - 1, bytes - Sizes.Of(publish.Messages[i]));
        }
        return (count, bytes, fresh.Count, null);
    }

    private void Accept(Publish publish)
    {
        var receipts = new Receipt[publish.Messages.Length];
        (publish.Answer, publish.Recorded) = (receipts, true);
        var watching = false;
        for (var i = 0; i < receipts.Length; i++)
        {
            var first = publish.Hashes?[i] is { } hash ? books.State.Keys.Find(hash)?.Id : null;
            var id = first ?? new MessageId(books.Queue.Partition, epoch, books.State.NextNumber);
            receipts[i] = new Receipt(id, first is not null);
            if (first is not null)
            {
                watching =
                    books.State.Find(id) is { State: MessageState.Pending } original
                    && WatchOriginal(publish, original);
                continue;
            }
            var message = books.Accept(id, publish.Messages[i], unconfirmed: publish.Wait == WaitUntil.Received);
            watching = publish.Wait != WaitUntil.Accepted;
            if (watching)
                watchers.Add(publish, message);
            flow.Filter(
                message,
                publish.Verdicts?.Plan == books.Lanes.Plan ? publish.Verdicts : books.Lanes.Judge(message.Content)
            );
            flow.Begin(message);
        }
        if (publish.Checkpoint is { } checkpoint)
            books.Record(new CheckpointSaved(books.Now, checkpoint));
        if (!watching)
            books.Answer(publish, receipts);
    }

    /// <summary>Lets a duplicate wait for what it asked for, from the unfinished original. Returns whether it waits.</summary>
    private bool WatchOriginal(Publish duplicate, StoredMessage original)
    {
        if (duplicate.Wait != WaitUntil.Received)
            watchers.Confirm(original);
        var waits =
            duplicate.Wait == WaitUntil.Processed
            || (duplicate.Wait == WaitUntil.Received && !dispatch.HasStarted(original));
        if (waits)
            watchers.Add(duplicate, original);
        return waits;
    }

    private MqException Full(string more = "")
    {
        var queue = books.Queue;
        var state = queue.IsHandOff
            ? "capacity 0, and no consumer is free"
            : $"{room.Depth} of {(object?)queue.Capacity ?? "unbounded"} messages, {room.Bytes} of {queue.MaxBytes} bytes";
        var dead = room.KeptSlots > 0 || room.KeptBytes > 0 ? "; dead letters hold room until redriven or purged" : "";
        var keys = books.State.Keys.Count >= queue.MaxDedupeKeys ? "; max-dedupe-keys is reached" : "";
        return new MqException(
            MqError.Full,
            $"Queue '{queue.Name}' is full ({state}{dead}{keys}){more}; nothing was stored."
        );
    }
}
