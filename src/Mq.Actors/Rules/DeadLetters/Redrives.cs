namespace Mq.Rules;

/// <summary>
/// Redrives that are under way. Each dead letter needs room again, so <see cref="Admission"/> says when the next may
/// go.
/// </summary>
internal sealed class Redrives(QueueState state, CapacityCheck capacity, DeliveryScheduler scheduler, Replies replies)
{
    private const int MaxWaiting = 16;

    private readonly List<Redrive> _waiting = [];

    public int Count => _waiting.Count;

    public void Add(Redrive redrive)
    {
        Require.Items(redrive.Ids?.Length ?? 0);
        Require.That(_waiting.Count < MaxWaiting, $"{MaxWaiting} redrives already wait for room.", MqError.Full);
        var ids = redrive.Ids?.Distinct() ?? state.DeadAfter(0).Select(message => message.Id);
        foreach (var id in ids)
            redrive.Remaining.Enqueue(id);
        _waiting.Add(redrive);
    }

    /// <summary>Redrives one dead letter of the oldest redrive. Returns false if there is no room for it.</summary>
    public bool TryRedriveNext()
    {
        var redrive = _waiting[0];
        if (NextDeadLetter(redrive) is { } message)
        {
            if (!capacity.FitsRedrive(message))
                return false;
            redrive.Remaining.Dequeue();
            redrive.Redriven++;
            redrive.Recorded = true;
            scheduler.Redrive(message);
        }
        AnswerIfDone(redrive);
        return true;
    }

    public void AnswerIfDone(Redrive redrive)
    {
        if (NextDeadLetter(redrive) is null)
            Answer(redrive);
    }

    /// <summary>Ends a redrive, and says how far it got.</summary>
    public void Answer(Redrive redrive)
    {
        _waiting.Remove(redrive);
        var remaining = 0;
        foreach (var id in redrive.Remaining)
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

    /// <summary>Drops ids from the front of the redrive, up to the first that can be redriven.</summary>
    private StoredMessage? NextDeadLetter(Redrive redrive)
    {
        while (redrive.Remaining.TryPeek(out var id))
        {
            if (FindOrRefuse(redrive, id) is { } message)
                return message;
            redrive.Remaining.Dequeue();
        }
        return null;
    }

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
