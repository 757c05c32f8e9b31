using System.Runtime.CompilerServices;

namespace Mq;

/// <summary>What can be done with any <see cref="IMessageQueue"/>.</summary>
public static class MessageQueueExtensions
{
    private static readonly TimeSpan IdleCheckInterval = TimeSpan.FromMilliseconds(10);

    /// <summary>
    /// Makes the message that publishing <paramref name="body"/> would store, so that you can add a key or a delay.
    /// </summary>
    public static Message CreateMessage<T>(this IMessageQueue queue, T body) => queue.Serializer.ToMessage(body);

    /// <summary>Streams every message that matches, with the newest first. It holds one page at a time.</summary>
    public static async IAsyncEnumerable<MessageReport> FindAllAsync(
        this IMessageQueue queue,
        MessageQuery query,
        [EnumeratorCancellation] CancellationToken cancellationToken = default
    )
    {
        // A match should not wait for a whole page of others.
        var options = new PageOptions { Timeout = TimeSpan.FromSeconds(1) };
        do
        {
            var page = await queue.FindAsync(query, options, cancellationToken).ConfigureAwait(false);
            foreach (var message in page.Items)
                yield return message;
            options = options with { After = page.Next };
        } while (options.After is not null);
    }

    /// <summary>
    /// Waits until every message that was published has ended, as completed, dead or cancelled. It is meant for tests.
    /// </summary>
    public static Task WaitUntilIdleAsync(this IMessageQueue queue, CancellationToken cancellationToken = default) =>
        new[] { queue }.WaitUntilIdleAsync(cancellationToken);

    /// <summary>
    /// Waits until every message of these queues has ended, including those that their handlers published meanwhile.
    /// </summary>
    public static async Task WaitUntilIdleAsync(
        this IEnumerable<IMessageQueue> queues,
        CancellationToken cancellationToken = default
    )
    {
        // The statuses are not from one instant, so a handler could have published to a queue that was already read.
        // That is ruled out once two rounds in a row find them idle, with nothing accepted in between.
        long? acceptedWhenIdle = null;
        while (true)
        {
            var statuses = await Task.WhenAll(queues.Select(queue => queue.GetStatusAsync(cancellationToken)))
                .ConfigureAwait(false);
            if (!statuses.All(IsIdle))
            {
                acceptedWhenIdle = null;
                await Task.Delay(IdleCheckInterval, cancellationToken).ConfigureAwait(false);
                continue;
            }
            var accepted = statuses.Sum(status => status.Accepted);
            if (accepted == acceptedWhenIdle)
                return;
            acceptedWhenIdle = accepted;
        }
    }

    // The depth will not do where there are consumers, since dead letters can be part of it.
    private static bool IsIdle(QueueStatus queue) =>
        queue.Consumers.Count == 0
            ? queue.Depth == 0
            : queue.Consumers.All(consumer =>
                consumer.Waiting + consumer.Ready + consumer.Running + consumer.Retrying == 0
            );
}
