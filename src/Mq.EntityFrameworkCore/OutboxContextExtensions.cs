using Microsoft.EntityFrameworkCore;
using Mq.EntityFrameworkCore.Saving;

namespace Mq;

/// <summary>Publishes through a context's outbox.</summary>
public static class OutboxContextExtensions
{
    /// <summary>
    /// Adds a message to the context, as <c>Add</c> does an entity. The next <c>SaveChanges</c> stores it, and it is
    /// published once, if and only if that is committed.
    /// </summary>
    /// <param name="context">A context that <c>AddMqOutbox</c> was called for.</param>
    /// <param name="queue">The queue's name.</param>
    /// <param name="body">A <see cref="Message"/>, text or bytes go as they are; anything else as JSON.</param>
    /// <param name="key">The ordering key, if there is one.</param>
    /// <exception cref="MqException">The queue is known not to take this message. Nothing was added.</exception>
    public static void Publish<T>(this DbContext context, string queue, T body, string? key = null) =>
        context.Publish(queue, body, message => key is null ? message : message with { Key = key });

    /// <summary>Adds a message to the context, with headers, keys, a priority or a delay.</summary>
    /// <param name="context">A context that <c>AddMqOutbox</c> was called for.</param>
    /// <param name="queue">The queue's name.</param>
    /// <param name="body">A <see cref="Message"/>, text or bytes go as they are; anything else as JSON.</param>
    /// <param name="adjust">
    /// Returns the message to store, as in <c>message => message with { Priority = 9 }</c>. The type's header is kept
    /// if the headers are replaced.
    /// </param>
    /// <exception cref="MqException">The queue is known not to take this message. Nothing was added.</exception>
    public static void Publish<T>(this DbContext context, string queue, T body, Func<Message, Message> adjust)
    {
        var writer = OutboxWriter.Of(context);
        writer.Add(writer.Relay.Rows.Create(queue, body, adjust));
    }
}
