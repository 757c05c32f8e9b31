namespace Mq.Rules;

/// <summary>Stores one message or a batch, all or nothing.</summary>
internal sealed class Publish(Message[] messages) : Command<IReadOnlyList<Receipt>>
{
    public Message[] Messages => messages;
    public WaitUntil Wait { get; init; }
    public Checkpoint? Checkpoint { get; init; }

    /// <summary>What its source passed over on the way to the checkpoint.</summary>
    public SourceProblem[] Problems { get; init; } = [];

    /// <summary>Only a batch has one, so it waits for no more than its acceptance.</summary>
    public BatchSequence? Sequence { get; init; }

    /// <summary>A handler in this process has sent it.</summary>
    public bool IsFromHandler { get; init; }

    /// <summary>What its messages count against max-bytes.</summary>
    public long Bytes { get; private set; }

    /// <summary>The hash of each message's de-duplication key; null if none has one.</summary>
    public UInt128?[]? DedupeHashes { get; private set; }

    /// <summary>The message that it waits to see received or processed.</summary>
    public StoredMessage? Watched { get; set; }

    /// <summary>The filters' results, if they were needed before admission.</summary>
    public FilterResults? FilterResults { get; set; }

    /// <summary>Called once, when the publish is answered.</summary>
    public Action<Publish>? OnAnswered { get; set; }

    /// <summary>Refuses what could never be accepted. It needs no state, so it runs on the producer's thread.</summary>
    public Publish Checked(QueueSpec queue)
    {
        Require.That(Enum.IsDefined(Wait), "wait must be accepted, received or processed.");
        Require.That(messages.Length > 0 || Checkpoint is not null, "The batch is empty.");
        Require.Items(messages.Length);
        RequireCountFits(queue);
        Require.That(
            Problems.Length <= SourceProblem.MaxPerBatch,
            "A batch has more of a source's problems than one commit may carry.",
            MqError.TooLarge
        );
        if (Checkpoint is not null)
            Require.Storable(Checkpoint);
        if (Sequence is not null)
            Require.Storable(Sequence);

        var dedupeKeys = 0;
        for (var i = 0; i < messages.Length; i++)
        {
            Require.Publishable(messages[i], queue.MaxMessageSize, queue.IsHandOff);
            Bytes += messages[i].Size;
            if (messages[i].DedupeKey is null)
                continue;
            DedupeHashes ??= new UInt128?[messages.Length];
            DedupeHashes[i] = DedupeKeys.Hash(messages[i]);
            dedupeKeys++;
        }
        RequireBytesFit(queue);
        GroupRoom.RequireCanFit(queue, messages);
        Require.That(
            dedupeKeys <= queue.MaxDedupeKeys,
            "The batch has more de-duplication keys than max-dedupe-keys.",
            MqError.TooLarge
        );
        return this;
    }

    public override void Complete()
    {
        var onAnswered = OnAnswered;
        OnAnswered = null;
        onAnswered?.Invoke(this);
        base.Complete();
    }

    private void RequireCountFits(QueueSpec queue)
    {
        // A hand-off has a capacity of zero, and still takes one message at a time.
        var maxMessages = Math.Max(1, queue.Capacity ?? int.MaxValue);
        if (messages.Length <= maxMessages)
            return;
        var limit = queue.Partitions > 1 ? "partition's capacity" : "capacity";
        throw new MqException(
            MqError.TooLarge,
            $"A batch of {messages.Length} can never fit a {limit} of {queue.Capacity}; send smaller batches."
        );
    }

    private void RequireBytesFit(QueueSpec queue)
    {
        var maxBytes = Math.Min(queue.MaxBytes, Limits.BatchBytes);
        if (Bytes <= maxBytes)
            return;
        var limit = maxBytes == queue.MaxBytes ? "max-bytes" : "a batch's limit";
        throw new MqException(MqError.TooLarge, $"{Bytes} bytes can never fit: {limit} is {maxBytes}.");
    }
}
