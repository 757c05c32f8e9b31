namespace Mq.Rules;

/// <summary>The two ways in which an operator gets rid of messages.</summary>
internal sealed class CancelAndPurge(QueueState state, DeliveryScheduler scheduler, Recorder recorder, Replies replies)
{
    public void Cancel(Cancel command) => replies.Answer(command, TryCancel(command, command.Id));

    public void Cancel(CancelMany command)
    {
        Require.Items(command.Ids.Length);
        var cancelled = 0;
        foreach (var id in command.Ids)
        {
            if (TryCancel(command, id))
                cancelled++;
            recorder.CutIfFull();
        }
        replies.Answer(command, cancelled);
    }

    public void Purge(Purge command)
    {
        Require.Items(command.Ids?.Length ?? 0);
        var messages = DeadLetters(command.Ids).ToList();
        if (command.Pending)
            messages.AddRange(state.PendingMessages());
        foreach (var message in messages)
        {
            if (message.State == MessageState.Dead)
                recorder.End(message, Ending.Purged);
            else
                scheduler.Cancel(message, Ending.Cancelled);
            recorder.CutIfFull();
        }
        command.Recorded = messages.Count > 0;
        replies.Answer(command, messages.Count);
    }

    private bool TryCancel(Command command, MessageId id)
    {
        var message = state.Find(id);
        if (message?.State != MessageState.Pending)
            return false;
        command.Recorded = true;
        scheduler.Cancel(message, Ending.Cancelled);
        return true;
    }

    private IEnumerable<StoredMessage> DeadLetters(MessageId[]? ids)
    {
        if (ids is null)
            return state.DeadAfter(0);
        var found = ids.Distinct().Select(state.Find).OfType<StoredMessage>();
        return found.Where(message => message.State == MessageState.Dead);
    }
}
