namespace Mq.Rules;

/// <summary>Gives a signal to the message with that id, or else to the oldest of that key that has had none.</summary>
internal sealed class GiveSignal(string consumer, MessageId? id, string? key, Signal signal) : Command<SignalReceipt>
{
    public string Consumer => consumer;
    public MessageId? Id => id;
    public string? Key => key;
    public Signal Signal => signal;
}

/// <summary>What became of a signal.</summary>
/// <param name="Names">The consumer's present name, and then those that an ended message may know it by.</param>
/// <param name="GivenTo">The message that got it, or null if none could.</param>
internal sealed record SignalReceipt(string[] Names, MessageId? GivenTo);
