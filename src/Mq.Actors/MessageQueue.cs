using System.Runtime.CompilerServices;
using Akka.Actor;
using Mq.Embedding;
using Mq.Handlers;
using Mq.Rules;
using Mq.Runtime;
using Mq.Settings;
using Mq.Telemetry;

namespace Mq;

/// <summary>
/// One running queue; safe to share between threads. A method that changes something returns once the change is on
/// disk, and throws <see cref="MqException"/> when refused. Cancelling ends a wait; it never hides a change that was
/// made.
/// </summary>
public sealed partial class MessageQueue : IMessageQueue
{
    private readonly TaskCompletionSource<IQueueEngine> _opened = new(
        TaskCreationOptions.RunContinuationsAsynchronously
    );
    private volatile IQueueEngine? _engine;
    private Lazy<IActorRef>? _publisher;
    private Task<PublishLimits>? _limits;

    internal MessageQueue(DeclaredQueue declared) => Declared = declared;

    /// <inheritdoc />
    public string Name => Declared.Spec.Name;

    /// <inheritdoc />
    public MessageSerializer Serializer => Declared.Serializer;

    /// <summary>Why the queue cannot take requests now, or null if it can.</summary>
    public string? Problem => _engine is { } engine ? engine.Problem : $"Queue '{Name}' has not started.";

    /// <summary>The actor that takes <see cref="QueueProtocol.Publish"/>.</summary>
    /// <exception cref="MqException">The actor system has not started yet.</exception>
    public IActorRef Publisher =>
        _publisher?.Value ?? throw new MqException(MqError.Unavailable, $"Queue '{Name}' has not started.");

    internal DeclaredQueue Declared { get; }

    /// <summary>It is set until the application that hosts the queue has started.</summary>
    internal EarlyUse? EarlyUse { get; set; }

    internal QueueSpec SmallestShare => Declared.SmallestShare;

    internal HeaderPatterns KeptHeaders => Declared.KeptHeaders;

    /// <inheritdoc />
    public Task<MessageId> PublishAsync<T>(T body, CancellationToken cancellationToken = default) =>
        PublishCoreAsync(
            body,
            messagesOf: static (serializer, one) => [serializer.ToMessage(one)],
            options: default,
            checkpoint: null,
            sequence: null,
            resultOf: static receipts => receipts[0].Id,
            cancellationToken
        );

    /// <inheritdoc />
    public async Task<MessageId?> TryPublishAsync<T>(
        T body,
        TimeSpan timeout = default,
        CancellationToken cancellationToken = default
    )
    {
        try
        {
            var options = new PublishOptions(Timeout: timeout);
            var receipt = await PublishAsync(Serializer.ToMessage(body), options, cancellationToken)
                .ConfigureAwait(false);
            return receipt.Id;
        }
        catch (MqException e) when (e.Error == MqError.Full)
        {
            return null;
        }
    }

    /// <summary>Publishes, and waits as <paramref name="options"/> say.</summary>
    [OverloadResolutionPriority(1)] // Or new(WaitUntil.Processed) would be taken for a cancellation token.
    public async Task<Receipt> PublishAsync(
        Message message,
        PublishOptions options,
        CancellationToken cancellationToken = default
    )
    {
        var publishing = PublishCoreAsync(
            message,
            messagesOf: static (_, one) => [one],
            options,
            checkpoint: null,
            sequence: null,
            resultOf: static receipts => receipts[0],
            cancellationToken
        );
        var receipt = await publishing.ConfigureAwait(false);
        var isPendingDuplicate = receipt.Duplicate && receipt.State == MessageState.Pending;
        if (options.Wait == WaitUntil.Accepted || !isPendingDuplicate)
            return receipt;

        // The original of a duplicate may have ended already, and then only the journal knows how.
        var original = await GetMessageAsync(receipt.Id, cancellationToken).ConfigureAwait(false);
        if (original is null || original.State == MessageState.Pending)
            return receipt;
        if (options.Wait == WaitUntil.Processed)
            return WithOutcome(receipt, original);
        RequireStarted(original);
        return receipt;
    }

    /// <inheritdoc />
    public Task<IReadOnlyList<Receipt>> PublishBatchAsync(
        IEnumerable<Message> messages,
        TimeSpan? timeout = null,
        Checkpoint? checkpoint = null,
        CancellationToken cancellationToken = default
    ) => PublishBatchAsync(messages, timeout, checkpoint, sequence: null, cancellationToken);

    /// <inheritdoc />
    public Task<PublishLimits> GetLimitsAsync(CancellationToken cancellationToken = default) =>
        _limits ??= Task.FromResult(LimitsOf(SmallestShare));

    /// <inheritdoc />
    public Task<string?> GetCheckpointAsync(string name, CancellationToken cancellationToken = default) =>
        SendAsync(new GetCheckpoint(Require.Name("checkpoint", name)), cancellationToken);

    /// <summary>
    /// Waits until this process is the one that writes that checkpoint, and returns a token that is cancelled when it
    /// no longer is. In a cluster this lets one node at a time run a source; anywhere else it returns at once.
    /// </summary>
    public async Task<CancellationToken> OwnCheckpointAsync(string name, CancellationToken cancellationToken = default)
    {
        var engine = await OpenedAsync().WaitAsync(cancellationToken).ConfigureAwait(false);
        return await engine.OwnAsync(name, cancellationToken).ConfigureAwait(false);
    }

    /// <inheritdoc />
    public async Task<QueueStatus> GetStatusAsync(CancellationToken cancellationToken = default)
    {
        var status = await SendAsync(new GetStatus(), cancellationToken).ConfigureAwait(false);
        return Serializer.HasTypes ? status with { Types = Serializer.TypeNames } : status;
    }

    /// <inheritdoc />
    public async Task<MessageReport?> GetMessageAsync(MessageId id, CancellationToken cancellationToken = default)
    {
        var pendingOrDead = await SendAsync(new GetMessage(id), cancellationToken).ConfigureAwait(false);
        return pendingOrDead ?? await _engine!.FindEndedAsync(id, cancellationToken).ConfigureAwait(false);
    }

    /// <inheritdoc />
    public async IAsyncEnumerable<AuditEntry> ReadAuditAsync(
        AuditQuery? query = null,
        [EnumeratorCancellation] CancellationToken cancellationToken = default
    )
    {
        var engine = await OpenedAsync().WaitAsync(cancellationToken).ConfigureAwait(false);
        var entries = engine.ReadAuditAsync(query ?? new AuditQuery(), cancellationToken);
        await foreach (var entry in entries.ConfigureAwait(false))
            yield return entry;
    }

    /// <inheritdoc />
    public Task<IReadOnlyList<MessageReport>> ListDeadAsync(
        int max = 100,
        MessageId? after = null,
        CancellationToken cancellationToken = default
    ) => SendAsync(new ListDead(max, after), cancellationToken);

    /// <inheritdoc />
    public Task<RedriveResult> RedriveAsync(
        IEnumerable<MessageId> ids,
        TimeSpan? timeout = null,
        CancellationToken cancellationToken = default
    ) => SendAsync(new Redrive([.. ids]) { Timeout = TimeoutForRoom(timeout) }, cancellationToken);

    /// <inheritdoc />
    public Task<RedriveResult> RedriveAllAsync(
        TimeSpan? timeout = null,
        CancellationToken cancellationToken = default
    ) => SendAsync(new Redrive(ids: null) { Timeout = TimeoutForRoom(timeout) }, cancellationToken);

    /// <inheritdoc />
    public Task<int> RetryAsync(IEnumerable<MessageId> ids) => SendAsync(new Retry([.. ids], consumer: null));

    /// <inheritdoc />
    public Task<int> RetryConsumerAsync(string consumer) =>
        SendAsync(new Retry(ids: null, Require.Name("consumer", consumer)));

    /// <inheritdoc />
    public Task<bool> CancelAsync(MessageId id) => SendAsync(new Cancel(id));

    /// <inheritdoc />
    [OverloadResolutionPriority(-1)] // Or CancelAsync(default), which compiles against 1.0, would be ambiguous.
    public Task<int> CancelAsync(IEnumerable<MessageId> ids) => SendAsync(new CancelMany([.. ids]));

    /// <inheritdoc />
    public Task<int> PurgeAsync(IEnumerable<MessageId> ids) => SendAsync(new Purge([.. ids], pending: false));

    /// <inheritdoc />
    public Task<int> PurgeAllAsync(bool pending = false) => SendAsync(new Purge(ids: null, pending));

    /// <inheritdoc />
    public Task PauseAsync(string consumer) => SendAsync(new Pause(Require.Name("consumer", consumer), paused: true));

    /// <inheritdoc />
    public Task ResumeAsync(string consumer) => SendAsync(new Pause(Require.Name("consumer", consumer), paused: false));

    /// <inheritdoc />
    public Task PauseScheduleAsync(string schedule) =>
        SendAsync(new PauseSchedule(Require.Name("schedule", schedule), paused: true));

    /// <inheritdoc />
    public Task ResumeScheduleAsync(string schedule) =>
        SendAsync(new PauseSchedule(Require.Name("schedule", schedule), paused: false));

    /// <inheritdoc />
    public Task<MessageId> RunScheduleAsync(string schedule) =>
        SendAsync(new RunSchedule(Require.Name("schedule", schedule)));

    /// <summary>
    /// Adds consumers, all or none, for messages accepted from now on. A pull or signal consumer replaces one of the
    /// same name and kind and, unless it has a predicate, returns by itself after a restart.
    /// </summary>
    public Task AddConsumersAsync(Action<ConsumerGraph> declare)
    {
        var graph = new ConsumerGraph();
        declare(graph);
        return SendAsync(new Register(graph.BuildConsumers(Serializer)));
    }

    /// <summary>
    /// Removes a consumer that no other depends on now, and cancels its unfinished deliveries. Where a message was
    /// accepted with dependents of it, the delivery fails instead: they are blocked, and the message is dead.
    /// </summary>
    public Task RemoveConsumerAsync(string consumer) => RemoveConsumerAsync(consumer, skip: false);

    /// <summary>
    /// Removes a consumer. With <paramref name="skip"/>, its dependents go on without it in every message.
    /// </summary>
    public Task RemoveConsumerAsync(string consumer, bool skip) =>
        SendAsync(new Remove(Require.Name("consumer", consumer), skip));

    /// <summary>A worker's end of the pull consumer <paramref name="consumer"/>.</summary>
    public PullConsumer Pull(string consumer) => new(this, Require.Name("consumer", consumer));

    IPullConsumer IMessageQueue.Pull(string consumer) => Pull(consumer);

    /// <summary>Publishes a batch that a <paramref name="sequence"/> makes safe to repeat.</summary>
    internal Task<IReadOnlyList<Receipt>> PublishBatchAsync(
        IEnumerable<Message> messages,
        TimeSpan? timeout,
        Checkpoint? checkpoint,
        BatchSequence? sequence,
        CancellationToken cancellationToken
    ) =>
        PublishCoreAsync(
            messages,
            messagesOf: static (_, all) => [.. all],
            new PublishOptions(Timeout: timeout),
            checkpoint,
            sequence,
            resultOf: static receipts => receipts,
            cancellationToken
        );

    /// <summary>The partition that gets every batch with a checkpoint of that name.</summary>
    internal int PartitionOfCheckpoint(string name) => Partitions.Routing.Of(name, SmallestShare.Partitions);

    /// <summary>
    /// Commits a source's messages, which may be none, together with its position and with what it passed over. Each
    /// problem becomes one audit entry. It waits for room without a timeout.
    /// </summary>
    internal Task<IReadOnlyList<Receipt>> PublishFromSourceAsync(
        IEnumerable<Message> messages,
        Checkpoint checkpoint,
        IEnumerable<SourceProblem> problems,
        CancellationToken cancellationToken
    ) =>
        PublishCoreAsync(
            messages,
            messagesOf: static (_, all) => [.. all],
            options: default,
            checkpoint,
            sequence: null,
            resultOf: static receipts => receipts,
            cancellationToken,
            problems: [.. problems.Select(problem => problem with { Detail = Errors.Shorten(problem.Detail) })]
        );

    /// <summary>Counts a refused request as one message, unless this queue has refused and so counted it.</summary>
    internal void CountRefusal(MqException refusal)
    {
        if (!refusal.IsCounted)
            SendSpan.CountRefusal(Declared.Sending, refusal);
    }

    /// <summary>
    /// Every request becomes a <see cref="Command"/>. The engine puts it into the mailbox of its partition's
    /// <see cref="Actors.QueueActor"/>, and its task completes when the coordinator answers.
    /// </summary>
    internal Task<T> SendAsync<T>(Command<T> command, CancellationToken cancellationToken = default)
    {
        if (command is not Publish)
            command.By = MqOperator.Name;
        var engine = _engine;
        var answer = engine is null
            ? SendOnceOpenAsync(command, cancellationToken)
            : engine.SendAsync(command, cancellationToken);
        if (command is Publish or Redrive)
            EarlyUse?.Watch(answer, Name);
        return answer;
    }

    internal async Task OpenAsync(IQueueEngine engine, QueueRuntime runtime)
    {
        var publisher = Props.Create(() => new PublisherActor(this));
        var publisherName = $"{runtime.Name}-{Name}.publisher";
        _publisher = new Lazy<IActorRef>(() => runtime.System.SystemActorOf(publisher, publisherName));
        await engine.Started.ConfigureAwait(false);
        _engine = engine;
        _opened.TrySetResult(engine);
    }

    /// <summary>Ends the wait for a start that will not come.</summary>
    internal void Refuse(MqException refusal) => _opened.TrySetException(refusal);

    /// <summary>The receipt of a wait for a message that has ended so.</summary>
    internal static Receipt WithOutcome(Receipt receipt, MessageReport ended) =>
        receipt with
        {
            State = ended.State,
            Results = ResultsOf(ended),
        };

    private static Dictionary<string, string> ResultsOf(MessageReport report) =>
        report
            .Deliveries.Where(delivery => delivery.Result is not null)
            .ToDictionary(delivery => delivery.Consumer, delivery => delivery.Result!);

    private static PublishLimits LimitsOf(QueueSpec share)
    {
        // A hand-off has a capacity of zero, and still takes one message at a time.
        var maxMessages = Math.Min(share.Capacity ?? int.MaxValue, share.MaxDedupeKeys);
        return new PublishLimits(
            share.Partitions,
            BatchMessages: Math.Clamp(maxMessages, 1, Limits.BatchMessages),
            BatchBytes: Math.Min(share.MaxBytes, Limits.BatchBytes),
            share.MaxMessageSize,
            Micros.ToDuration(share.DedupeWindow)
        )
        {
            GroupMessages = share.GroupCapacity,
        };
    }

    private static void RequireStarted(MessageReport original)
    {
        if (original.History.Any(AuditEntries.ShowsStart))
            return;
        if (original.State == MessageState.Completed)
            throw new MqException(
                MqError.Unmatched,
                $"No consumer matches message {original.Id}, so none received it."
            );
        throw new MqException(
            MqError.Conflict,
            $"Message {original.Id}, which has this de-duplication key, has ended with no attempt on record."
        );
    }

    // The conversions are passed in, so that a publish is one asynchronous call and not two.
    private async Task<TResult> PublishCoreAsync<T, TResult>(
        T input,
        Func<MessageSerializer, T, Message[]> messagesOf,
        PublishOptions options,
        Checkpoint? checkpoint,
        BatchSequence? sequence,
        Func<IReadOnlyList<Receipt>, TResult> resultOf,
        CancellationToken cancellationToken,
        SourceProblem[]? problems = null
    )
    {
        var messages = messagesOf(Serializer, input);
        var span = new SendSpan(Declared.Sending, messages);
        try
        {
            Require.That(
                options.Wait == WaitUntil.Accepted || !HandlerCall.IsInsideHandlerOf(Declared),
                "A handler cannot wait for its own queue to receive or process a message: it would wait for itself."
            );
            var publish = new Publish(messages)
            {
                Wait = options.Wait,
                Timeout = TimeoutForRoom(options.Timeout),
                Checkpoint = checkpoint,
                Problems = problems ?? [],
                Sequence = sequence,
                IsFromHandler = HandlerCall.IsInsideHandler,
            }.Checked(SmallestShare);
            if (Serializer.HasTypes)
                Array.ForEach(messages, Serializer.RequireDeclaredType);
            var receipts = await SendAsync(publish, cancellationToken).ConfigureAwait(false);
            span.End(receipts);
            return resultOf(receipts);
        }
        catch (Exception e)
        {
            span.Fail(e);
            throw;
        }
    }

    private Task<IQueueEngine> OpenedAsync()
    {
        EarlyUse?.OpenQueues();
        return _opened.Task;
    }

    private async Task<T> SendOnceOpenAsync<T>(Command<T> command, CancellationToken cancellationToken)
    {
        var fitsTimer = command.Timeout < int.MaxValue * Micros.Millisecond;
        // A handler never waits for room, but it must wait for the partitions that recover later than its own.
        var hasTimeout = fitsTimer && !HandlerCall.IsInsideHandlerOf(Declared);
        var timeout = hasTimeout ? Micros.ToDuration(command.Timeout) : Timeout.InfiniteTimeSpan;
        // The timeout is for room. A caller that makes the store open should not be refused for the time that takes.
        if (hasTimeout && EarlyUse is not null)
            timeout += EarlyUse.TimeToOpen;
        Task opening = OpenedAsync().WaitAsync(timeout, cancellationToken);
        await opening.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        cancellationToken.ThrowIfCancellationRequested();
        Require.That(
            _opened.Task.IsCompleted,
            $"Queue '{Name}' has not started. Nothing was stored.",
            MqError.Unavailable
        );
        var engine = await _opened.Task.ConfigureAwait(false);
        return await engine.SendAsync(command, cancellationToken).ConfigureAwait(false);
    }

    /// <summary>A handler holds room in its own queue, so it never waits for any.</summary>
    private long TimeoutForRoom(TimeSpan? timeout) =>
        HandlerCall.IsInsideHandlerOf(Declared) ? 0 : Micros.OfTimeout(timeout);
}
