namespace Mq;

/// <summary>What the deliveries of one queue or worker share.</summary>
internal interface IHandlerEnvironment
{
    MessageSerializer Serializer { get; }

    AttemptScope CreateScope();
}
