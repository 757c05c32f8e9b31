using Akka.Actor;

namespace Mq.Embedding;

/// <summary>
/// Serves <see cref="QueueProtocol"/> for one queue. It buffers nothing: each publish goes on at once, and in order, to
/// the queue's bounded mailbox.
/// </summary>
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
            var message = queue.Serializer.ToMessage(publish.Body);
            var receipt = await queue.PublishAsync(message, publish.Options).ConfigureAwait(false);
            return new QueueProtocol.Published(receipt, publish.Tag);
        }
        catch (Exception e)
        {
            // Any other exception means that the body could not be serialized as JSON.
            var error = e is MqException refusal ? refusal.Error : MqError.Invalid;
            return new QueueProtocol.PublishRefused(error, Errors.MessageOf(e), publish.Tag);
        }
    }
}
