namespace Mq;

/// <summary>Queues by name, in this process or behind a client.</summary>
public interface IMessageQueues
{
    /// <summary>The queue of that name.</summary>
    /// <exception cref="MqException">There is none. A client learns that only when it first uses the queue.</exception>
    IMessageQueue this[string name] { get; }
}
