namespace Mq.Rules;

/// <summary>What a publish would add once its duplicates are left out; or why it cannot be accepted.</summary>
internal readonly record struct PublishDemand(
    IReadOnlyList<Message> Messages,
    long Bytes,
    int DedupeKeys,
    MqException? Refusal = null
)
{
    public static PublishDemand Refused(MqError error, string reason) => new([], 0, 0, new MqException(error, reason));
}

/// <summary>Turns a publish that has been admitted into stored messages, and leaves out its duplicates.</summary>
internal sealed class PublishAcceptor(
    QueueSpec queue,
    long epoch,
    QueueState state,
    LiveConsumers consumers,
    DeliveryScheduler scheduler,
    PublishWatchers watchers,
    HandlerDispatch dispatch,
    Recorder recorder,
    Replies replies,
    RulesClock clock
)
{
    private const int MaxCheckpoints = Limits.Consumers;

    /// <summary>Answers a batch that was accepted before as it was answered then. Returns whether it is one.</summary>
    public bool TryAnswerRepeat(Publish publish)
    {
        if (publish.Sequence is null)
            return false;
        state.Sequences.Expire(clock.Now);
        var last = state.Sequences.LastOf(publish.Sequence.Producer);
        if (last?.Sequence != publish.Sequence || last.Messages != publish.Messages.Length)
            return false;

        // The first copy may be in a commit that is not on disk yet, and this one then shares its fate.
        publish.Recorded = true;
        replies.Answer(publish, BatchReceipts.Of(last));
        return true;
    }

    public PublishDemand Measure(Publish publish)
    {
        var refusal = RefusalOfSequence(publish) ?? RefusalOfCheckpoint(publish.Checkpoint);
        if (refusal is not null)
            return new PublishDemand(Messages: [], Bytes: 0, DedupeKeys: 0, refusal);
        var bytes = publish.Bytes;
        var hashes = publish.DedupeHashes;
        if (hashes is null)
            return new PublishDemand(publish.Messages, bytes, DedupeKeys: 0);

        state.Keys.Expire(clock.Now);
        var messages = new List<Message>(hashes.Length);
        var newKeys = new HashSet<UInt128>();
        for (var i = 0; i < hashes.Length; i++)
        {
            if (hashes[i] is not { } hash)
            {
                messages.Add(publish.Messages[i]);
                continue;
            }
            var originalId = state.Keys.Find(hash)?.Id;
            // Confirming it now would be a lie if the original is then withdrawn.
            if (MayYetBeWithdrawn(originalId))
            {
                return PublishDemand.Refused(
                    MqError.Conflict,
                    "A publish with this de-duplication key still waits to be received; try again when it has ended."
                );
            }
            if (originalId is null && newKeys.Add(hash))
                messages.Add(publish.Messages[i]);
            else
                bytes -= publish.Messages[i].Size;
        }
        return new PublishDemand(messages, bytes, newKeys.Count);
    }

    public void Accept(Publish publish)
    {
        var receipts = new Receipt[publish.Messages.Length];
        publish.Answer = receipts;
        publish.Recorded = true;
        var firstId = NextId();

        // Only a publish of one message can wait for more than its acceptance.
        var watchesMessage = false;
        for (var i = 0; i < receipts.Length; i++)
        {
            if (OriginalOf(publish, i) is { } originalId)
            {
                receipts[i] = new Receipt(originalId, Duplicate: true);
                watchesMessage = WatchOriginal(publish, originalId);
            }
            else
            {
                var id = NextId();
                receipts[i] = new Receipt(id, Duplicate: false);
                Store(publish, id, publish.Messages[i]);
                watchesMessage = publish.Wait != WaitUntil.Accepted;
            }
        }
        foreach (var problem in publish.Problems)
            recorder.Record(new SourceProblemMet(clock.Now, problem));
        if (publish.Checkpoint is { } checkpoint)
            recorder.Record(new CheckpointSaved(clock.Now, checkpoint with { Expected = null }));
        if (publish.Sequence is { } sequence)
            recorder.Record(BatchReceipts.ToRecord(clock.Now, sequence, firstId, receipts));
        if (!watchesMessage)
            replies.Answer(publish, receipts);
    }

    /// <summary>Stores the one message of a publish that has no producer: a schedule's.</summary>
    public MessageId AcceptUnanswered(Publish publish)
    {
        var id = NextId();
        Store(publish, id, publish.Messages[0]);
        return id;
    }

    private MessageId NextId() => new(queue.Partition, epoch, state.NextNumber);

    private void Store(Publish publish, MessageId id, Message content)
    {
        if (queue.ExpireAfter is not null || content.HasTimes)
            content = WithQueueExpiry(content);
        var message = recorder.Accept(id, content, consumers.Plan, unconfirmed: publish.Wait == WaitUntil.Received);
        if (publish.Wait != WaitUntil.Accepted)
            watchers.Add(publish, message);
        var isFiltered = publish.FilterResults?.Plan == consumers.Plan;
        scheduler.RecordFilterResults(message, isFiltered ? publish.FilterResults : consumers.RunFilters(content));
        scheduler.Schedule(message);
    }

    /// <summary>A message that is forwarded loses the expiry of the queue that it comes from.</summary>
    private Message WithQueueExpiry(Message content)
    {
        var hasOwnExpiry = content.ExpiresAfter is not null || content.ExpiresAt is not null;
        var expiry = hasOwnExpiry ? null : queue.ExpireAfter;
        return content.QueueExpiry == expiry ? content : content with { QueueExpiry = expiry };
    }

    /// <summary>The earlier message with the same de-duplication key, if there is one.</summary>
    private MessageId? OriginalOf(Publish publish, int index) =>
        publish.DedupeHashes?[index] is { } hash ? state.Keys.Find(hash)?.Id : null;

    /// <summary>
    /// Lets a duplicate wait for what it asked for, from the unfinished original. Returns whether it waits.
    /// </summary>
    private bool WatchOriginal(Publish duplicate, MessageId originalId)
    {
        var original = state.Find(originalId);
        if (original?.State != MessageState.Pending)
            return false;
        if (duplicate.Wait != WaitUntil.Received)
            watchers.Confirm(original);
        var waits = duplicate.Wait switch
        {
            WaitUntil.Processed => true,
            WaitUntil.Received => !dispatch.HasStarted(original),
            _ => false,
        };
        if (waits)
            watchers.Add(duplicate, original);
        return waits;
    }

    private bool MayYetBeWithdrawn(MessageId? id)
    {
        var message = id is null ? null : state.Find(id.Value);
        return message is { Unconfirmed: true } && PublishWatchers.AwaitsReceipt(message);
    }

    private MqException? RefusalOfSequence(Publish publish)
    {
        if (publish.Sequence is not { } sequence)
            return null;
        var last = state.Sequences.LastOf(sequence.Producer);
        if (sequence.Number <= last?.Sequence.Number)
        {
            return new MqException(
                MqError.Conflict,
                $"This producer has published another batch as number {last.Sequence.Number}, "
                    + "so this one needs a higher number; nothing was stored."
            );
        }
        var mayAddEntries = last is null || publish.DedupeHashes is not null;
        if (mayAddEntries && state.Sequences.Entries >= ProducerSequences.MaxEntries)
            return new MqException(
                MqError.Full,
                $"Queue '{queue.Name}' remembers too many producers' batches; nothing was stored."
            );
        return null;
    }

    private MqException? RefusalOfCheckpoint(Checkpoint? checkpoint)
    {
        if (checkpoint is null)
            return null;
        var stored = state.Checkpoints.GetValueOrDefault(checkpoint.Name);
        if (stored is null && state.Checkpoints.Count >= MaxCheckpoints)
            return new MqException(MqError.TooLarge, $"A queue keeps at most {MaxCheckpoints} checkpoints.");
        if (checkpoint.Expected is not null && checkpoint.Expected != (stored ?? ""))
            return new MqException(
                MqError.Conflict,
                $"Checkpoint '{checkpoint.Name}' does not have the expected value; nothing was stored."
            );
        return null;
    }
}
