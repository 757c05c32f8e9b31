namespace Mq.Rules;

/// <summary>The two ways in which an operator gets rid of messages.</summary>
internal static class Discards
{
    public static void Cancel(Books books, Flow flow, Cancel command)
    {
        if (books.State.Find(command.Id) is { State: MessageState.Pending } message)
        {
            command.Recorded = true;
            flow.Cancel(message, Ending.Cancelled);
        }
        books.Answer(command, command.Recorded);
    }

    public static void Purge(Books books, Flow flow, Purge command)
    {
        var state = books.State;
        Require.Items(command.Ids?.Length ?? 0);
        var dead = command
            .Ids?.Distinct()
            .Select(state.Find)
            .OfType<StoredMessage>()
            .Where(m => m.State == MessageState.Dead)
            ?? state.DeadAfter(0);
        StoredMessage[] messages = [.. dead, .. command.Pending ? state.PendingMessages() : []];
        foreach (var message in messages)
        {
            if (message.State == MessageState.Dead)
                books.End(message, Ending.Purged);
            else
                flow.Cancel(message, Ending.Cancelled);
            books.Output.MayCut();
        }
        command.Recorded = messages.Length > 0;
        books.Answer(command, messages.Length);
    }
}
