using Akka.Configuration;
using Mq.Runtime;

namespace Mq;

/// <summary>Lets actors send a <see cref="Message"/> or a <see cref="MessageId"/> through Akka.Remote.</summary>
public static class MqSerialization
{
    /// <summary>
    /// Binds Mq's serializer to them. An actor system that runs queues has this already. Add it as a fallback to any
    /// other.
    /// </summary>
    public static Config Config { get; } =
        ConfigurationFactory.ParseString(
            $$"""
            akka.actor {
              serializers.mq-message = "{{typeof(MessageAkkaSerializer).FullName}}, Mq.Actors"
              serialization-bindings {
                "Mq.Message, Mq.Abstractions" = mq-message
                "Mq.MessageId, Mq.Abstractions" = mq-message
              }
            }
            """
        );
}
