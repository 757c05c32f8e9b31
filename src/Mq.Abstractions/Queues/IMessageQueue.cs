using System.Runtime.CompilerServices;

namespace Mq;

/// <summary>
/// One queue, in this process or behind a client; safe to share between threads. A method that changes something
/// returns once the change is on disk, and throws <see cref="MqException"/> when refused.
/// </summary>
public interface IMessageQueue
{
    /// <summary>The queue's name.</summary>
    string Name { get; }

    /// <summary>Converts values to messages and back, with the queue's JSON options and types.</summary>
    MessageSerializer Serializer { get; }

    /// <summary>
    /// Publishes, waiting for room. A <see cref="Message"/>, text or bytes go as they are; anything else as JSON.
    /// </summary>
    Task<MessageId> PublishAsync<T>(T body, CancellationToken cancellationToken = default);

    /// <summary>
    /// Publishes if there is room within <paramref name="timeout"/>; otherwise stores nothing and returns null.
    /// </summary>
    Task<MessageId?> TryPublishAsync<T>(
        T body,
        TimeSpan timeout = default,
        CancellationToken cancellationToken = default
    );

    /// <summary>Publishes, and waits as <paramref name="options"/> say.</summary>
    [OverloadResolutionPriority(1)] // Or new(WaitUntil.Processed) would be taken for a cancellation token.
    Task<Receipt> PublishAsync(Message message, PublishOptions options, CancellationToken cancellationToken = default);

    /// <summary>
    /// Publishes all or nothing, in order, waiting up to <paramref name="timeout"/> (null: for ever) for room.
    /// </summary>
    /// <remarks>A batch may be empty if it carries a <paramref name="checkpoint"/>.</remarks>
    Task<IReadOnlyList<Receipt>> PublishBatchAsync(
        IEnumerable<Message> messages,
        TimeSpan? timeout = null,
        Checkpoint? checkpoint = null,
        CancellationToken cancellationToken = default
    );

    /// <summary>The value last committed under <paramref name="name"/>, if any.</summary>
    Task<string?> GetCheckpointAsync(string name, CancellationToken cancellationToken = default);

    /// <summary>What a producer must know to make batches that the queue can take.</summary>
    Task<PublishLimits> GetLimitsAsync(CancellationToken cancellationToken = default);

    /// <summary>Depth, totals and each consumer's counts.</summary>
    Task<QueueStatus> GetStatusAsync(CancellationToken cancellationToken = default);

    /// <summary>One message and its history, or null if it is unknown or its history is no longer kept.</summary>
    Task<MessageReport?> GetMessageAsync(MessageId id, CancellationToken cancellationToken = default);

    /// <summary>One page of the messages that match, unfinished and ended alike, with the newest first.</summary>
    Task<SearchPage<MessageReport>> FindAsync(
        MessageQuery query,
        PageOptions? page = null,
        CancellationToken cancellationToken = default
    );

    /// <summary>
    /// As <see cref="FindAsync"/>, but only the ids, which is cheaper. One call can act on a whole page.
    /// </summary>
    Task<SearchPage<MessageId>> FindIdsAsync(
        MessageQuery query,
        PageOptions? page = null,
        CancellationToken cancellationToken = default
    );

    /// <summary>Streams the audit log in commit order.</summary>
    IAsyncEnumerable<AuditEntry> ReadAuditAsync(
        AuditQuery? query = null,
        CancellationToken cancellationToken = default
    );

    /// <summary>
    /// Up to <paramref name="max"/> dead letters by partition and then acceptance, starting after
    /// <paramref name="after"/>.
    /// </summary>
    Task<IReadOnlyList<MessageReport>> ListDeadAsync(
        int max = 100,
        MessageId? after = null,
        CancellationToken cancellationToken = default
    );

    /// <summary>
    /// Reruns the failed and blocked deliveries of these dead letters as room appears, for up to
    /// <paramref name="timeout"/>.
    /// </summary>
    Task<RedriveResult> RedriveAsync(
        IEnumerable<MessageId> ids,
        TimeSpan? timeout = null,
        CancellationToken cancellationToken = default
    );

    /// <summary>Redrives every message that is dead now.</summary>
    Task<RedriveResult> RedriveAllAsync(TimeSpan? timeout = null, CancellationToken cancellationToken = default);

    /// <summary>Ends the backoffs and postponements of these messages now, and returns how many.</summary>
    Task<int> RetryAsync(IEnumerable<MessageId> ids);

    /// <summary>
    /// Ends a consumer's backoffs now, and returns how many. If its breaker is open, the next probe starts now too.
    /// </summary>
    Task<int> RetryConsumerAsync(string consumer);

    /// <summary>
    /// Cancels a message's unfinished deliveries, and the tokens of its running handlers. Returns false if it is not
    /// pending.
    /// </summary>
    Task<bool> CancelAsync(MessageId id);

    /// <summary>Cancels those of these messages that are pending, and returns how many.</summary>
    Task<int> CancelAsync(IEnumerable<MessageId> ids);

    /// <summary>
    /// Gives a message its signal at a signal consumer. One that comes early is kept. The first is final, and repeating
    /// it changes nothing.
    /// </summary>
    /// <exception cref="MqException">
    /// <see cref="MqError.NotFound"/> if the message takes no signal there; <see cref="MqError.Conflict"/> if it has
    /// had another, or has failed without one.
    /// </exception>
    Task SignalAsync(string consumer, MessageId id, Signal signal);

    /// <summary>
    /// Gives a signal to the oldest unfinished message of that key that has had none, and returns its id. A repeat goes
    /// to the next such message.
    /// </summary>
    /// <exception cref="MqException"><see cref="MqError.NotFound"/> if there is no such message.</exception>
    Task<MessageId> SignalKeyAsync(string consumer, string key, Signal signal);

    /// <summary>Discards these dead letters, and returns how many. Their history stays in the audit log.</summary>
    Task<int> PurgeAsync(IEnumerable<MessageId> ids);

    /// <summary>
    /// Discards every dead letter and, with <paramref name="pending"/>, cancels every unfinished message. Returns how
    /// many.
    /// </summary>
    Task<int> PurgeAllAsync(bool pending = false);

    /// <summary>Stops a consumer from starting deliveries, across restarts too. Running ones finish.</summary>
    Task PauseAsync(string consumer);

    /// <summary>Lets a paused consumer start deliveries again.</summary>
    Task ResumeAsync(string consumer);

    /// <summary>Stops a schedule from running, across restarts too.</summary>
    Task PauseScheduleAsync(string schedule);

    /// <summary>Lets a paused schedule go on with its next occurrence. Those in the pause are left out.</summary>
    Task ResumeScheduleAsync(string schedule);

    /// <summary>
    /// Publishes a schedule's message now, even if it is paused. That is refused if the queue is full, or if the run
    /// would overlap another and the schedule does not allow that.
    /// </summary>
    Task<MessageId> RunScheduleAsync(string schedule);

    /// <summary>
    /// Removes a consumer that no other depends on now, and cancels its unfinished deliveries. Where a message was
    /// accepted with dependents of it, they are blocked and the message is dead, unless <paramref name="skip"/> lets
    /// them go on.
    /// </summary>
    Task RemoveConsumerAsync(string consumer, bool skip = false);

    /// <summary>A worker's end of the pull consumer <paramref name="consumer"/>.</summary>
    IPullConsumer Pull(string consumer);
}
