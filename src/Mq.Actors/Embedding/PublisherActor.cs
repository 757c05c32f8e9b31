using Akka.Actor;
using Mq.Rules;

namespace Mq.Embedding;

/// <summary>Speaks <see cref="QueueProtocol"/> for one queue. It holds nothing: each publish goes on at once, in order, to the bounded mailbox.</summary>
internal sealed class PublisherActor(MessageQueue queue) : UntypedActor
{
    protected override void OnReceive(object message)
    {
        var sender = Sender;
        if (message is QueueProtocol.Publish publish)
            PublishAsync(publish).PipeTo(sender, Self);
        else
            Unhandled(message);
    }

    private async Task<QueueProtocol.Reply> PublishAsync(QueueProtocol.Publish publish)
    {
        try
        {
            return new QueueProtocol.Published(
                await queue.PublishAsync(Bodies.ToMessage(publish.Body), publish.Options).ConfigureAwait(false),
                publish.Tag
            );
        }
        catch (Exception e)
        {
            // Anything but a refusal is the body's own failure to become JSON.
            return new QueueProtocol.PublishRefused(
                (e as MqException)?.Error ?? MqError.Invalid,
                Errors.MessageOf(e),
                publish.Tag
            );
        }
    }
}
