namespace Mq.Rules;

internal sealed class GetStatus : Command<QueueStatus>;

internal sealed class GetCheckpoint(string name) : Command<string?>
{
    public string Name => name;
}

/// <summary>Finds a pending or dead message. Only the journal has those that have ended otherwise.</summary>
internal sealed class GetMessage(MessageId id) : Command<MessageReport?>
{
    public MessageId Id => id;
}

internal sealed class ListDead(int max, MessageId? after) : Command<IReadOnlyList<MessageReport>>
{
    public int Max => max;
    public MessageId? After => after;
}
