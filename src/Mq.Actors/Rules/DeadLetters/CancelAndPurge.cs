namespace Mq.Rules;

/// <summary>The two ways in which an operator gets rid of messages.</summary>
internal sealed class CancelAndPurge(QueueState state, DeliveryScheduler scheduler, Recorder recorder, Replies replies)
{
    public void Cancel(Cancel command)
    {
        var message = state.Find(command.Id);
        if (message?.State != MessageState.Pending)
        {
            replies.Answer(command, false);
            return;
        }
        command.Recorded = true;
        scheduler.Cancel(message, Ending.Cancelled);
        replies.Answer(command, true);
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

    private IEnumerable<StoredMessage> DeadLetters(MessageId[]? ids)
    {
        if (ids is null)
            return state.DeadAfter(0);
        var found = ids.Distinct().Select(state.Find).OfType<StoredMessage>();
        return found.Where(message => message.State == MessageState.Dead);
    }
}
