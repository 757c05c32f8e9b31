namespace Mq.Rules;

/// <summary>A caller's request. The rules give it an answer, and the actor passes that on once it is safe to.</summary>
internal abstract class Command
{
    /// <summary>How long it may wait in the rules.</summary>
    public long Timeout { get; init; } = Micros.Never;

    public Alarm? Alarm { get; set; }

    /// <summary>Its place among waiting producers or workers.</summary>
    public LinkedListNode<Command>? Place { get; set; }

    public Exception? Refusal { get; set; }

    /// <summary>Records were made for it, so a failing store leaves its outcome unknown.</summary>
    public bool Recorded { get; set; }

    /// <summary>Hands the answer to the caller. Only the first call counts.</summary>
    public abstract void Complete();

    public void Fail(Exception error)
    {
        Refusal = error;
        Complete();
    }
}

internal abstract class Command<T> : Command
{
    private readonly TaskCompletionSource<T> _completion = new(TaskCreationOptions.RunContinuationsAsynchronously);

    public T Answer { get; set; } = default!;

    public Task<T> Task => _completion.Task;

    public override void Complete() =>
        _ = Refusal switch
        {
            null => _completion.TrySetResult(Answer),
            OperationCanceledException cancelled => _completion.TrySetCanceled(cancelled.CancellationToken),
            _ => _completion.TrySetException(Refusal),
        };
}

internal sealed class Publish(Message[] messages) : Command<IReadOnlyList<Receipt>>
{
    public Message[] Messages => messages;
    public WaitUntil Wait { get; init; }
    public Checkpoint? Checkpoint { get; init; }
    public long Bytes { get; private set; }

    /// <summary>The hash of each message's de-duplication key; null if none has one.</summary>
    public UInt128?[]? Hashes { get; private set; }

    /// <summary>The message whose receipt or end it waits for.</summary>
    public StoredMessage? Watched { get; set; }

    /// <summary>The filters' answers, if they were needed before admission.</summary>
    public Verdicts? Verdicts { get; set; }

    /// <summary>Told once, when the publish is answered.</summary>
    public Action<Publish>? Answered { get; set; }

    /// <summary>Refuses what could never be accepted. It needs no state, so it runs on the producer's thread.</summary>
    public Publish Checked(QueueSpec queue)
    {
        Require.That(Enum.IsDefined(Wait), "wait must be accepted, received or processed.");
        Require.That(messages.Length > 0 || Checkpoint is not null, "The batch is empty.");
        Require.Items(messages.Length);
        if (messages.Length > Math.Max(1, queue.Capacity ?? int.MaxValue))
            throw new MqException(
                MqError.TooLarge,
                $"A batch of {messages.Length} can never fit a {(queue.Partitions > 1 ? "partition's " : "")}capacity of {queue.Capacity}; send smaller batches."
            );
        if (Checkpoint is not null)
            Require.Storable(Checkpoint);
        var keys = 0;
        for (var i = 0; i < messages.Length; i++)
        {
            Require.Publishable(messages[i], queue.MaxMessageSize, queue.IsHandOff);
            Bytes += Sizes.Of(messages[i]);
            if (messages[i].DedupeKey is null)
                continue;
            (Hashes ??= new UInt128?[messages.Length])[i] = DedupeKeys.Hash(messages[i]);
            keys++;
        }
        var limit = Math.Min(queue.MaxBytes, Limits.BatchBytes);
        if (Bytes > limit)
            throw new MqException(
                MqError.TooLarge,
                $"{Bytes} bytes can never fit: {(limit == queue.MaxBytes ? "max-bytes" : "a batch's limit")} is {limit}."
            );
        Require.That(
            keys <= queue.MaxDedupeKeys,
            "The batch has more de-duplication keys than max-dedupe-keys.",
            MqError.TooLarge
        );
        return this;
    }

    public override void Complete()
    {
        var answered = Answered;
        Answered = null;
        answered?.Invoke(this);
        base.Complete();
    }
}

/// <summary>With no ids, every message that is dead now.</summary>
internal sealed class Redrive(MessageId[]? ids) : Command<RedriveResult>
{
    public MessageId[]? Ids => ids;
    public Queue<MessageId> Remaining { get; } = [];
    public int Redriven { get; set; }

    /// <summary>Dead letters whose failed consumers have all been removed.</summary>
    public int Refused { get; set; }

    public string? Reason { get; set; }
}

internal sealed class Take(string consumer, int max) : Command<IReadOnlyList<PulledDelivery>>
{
    /// <summary>It is answered, with nothing, once something could be leased: so a worker can wait at many partitions.</summary>
    public bool OnlyWaits { get; init; }

    public string Consumer => consumer;
    public int Max => max;
}

internal sealed class Peek(string consumer, int max) : Command<IReadOnlyList<PulledDelivery>>
{
    public string Consumer => consumer;
    public int Max => max;
}

/// <summary>Its answer is the leases that were no longer open.</summary>
internal abstract class LeaseCommand<TItem>(string consumer, TItem[] items) : Command<IReadOnlyList<string>>
{
    public string Consumer => consumer;
    public TItem[] Items => items;
}

internal sealed class Acknowledge(string consumer, Ack[] items) : LeaseCommand<Ack>(consumer, items);

internal sealed class Reject(string consumer, Nack[] items) : LeaseCommand<Nack>(consumer, items);

internal sealed class Renew(string consumer, string[] leases) : LeaseCommand<string>(consumer, leases);

internal sealed class Postpone(string consumer, Postponement[] items) : LeaseCommand<Postponement>(consumer, items);

/// <summary>Ends the backoffs of these messages, or else of that consumer. Its answer is how many.</summary>
internal sealed class Retry(MessageId[]? ids, string? consumer) : Command<int>
{
    public MessageId[]? Ids => ids;
    public string? Consumer => consumer;
}

/// <summary>Passes on the pause that a consumer's receiver asked of one partition.</summary>
internal sealed class Hold(string consumer, long duration, int origin) : Command<bool>
{
    public string Consumer => consumer;
    public long Duration => duration;

    /// <summary>The partition that was asked, which holds already.</summary>
    public int Origin => origin;
}

internal sealed class Cancel(MessageId id) : Command<bool>
{
    public MessageId Id => id;
}

/// <summary>With no ids, every dead letter, and if asked every pending message.</summary>
internal sealed class Purge(MessageId[]? ids, bool pending) : Command<int>
{
    public MessageId[]? Ids => ids;
    public bool Pending => pending;
}

internal sealed class Pause(string consumer, bool paused) : Command<bool>
{
    public string Consumer => consumer;
    public bool Paused => paused;
}

internal sealed class Register(IReadOnlyList<ConsumerSpec> consumers) : Command<bool>
{
    public IReadOnlyList<ConsumerSpec> Consumers => consumers;
}

internal sealed class Remove(string consumer, bool skip = false) : Command<bool>
{
    /// <summary>Its dependents go on without it.</summary>
    public bool Skip => skip;

    public string Consumer => consumer;
}

internal sealed class GetStatus : Command<QueueStatus>;

internal sealed class GetCheckpoint(string name) : Command<string?>
{
    public string Name => name;
}

internal sealed class GetMessage(MessageId id) : Command<MessageReport?>
{
    public MessageId Id => id;
}

internal sealed class ListDead(int max, MessageId? after) : Command<IReadOnlyList<MessageReport>>
{
    public int Max => max;
    public MessageId? After => after;
}
