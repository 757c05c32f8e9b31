namespace Mq.Rules;

/// <summary>What a publish would add once its duplicates are left out; or why it cannot be accepted.</summary>
internal readonly record struct PublishDemand(int Messages, long Bytes, int DedupeKeys, MqException? Refusal = null)
{
    public static PublishDemand Refused(MqError error, string reason) => new(0, 0, 0, new MqException(error, reason));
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

    public PublishDemand Measure(Publish publish)
    {
        if (AddsOneCheckpointTooMany(publish.Checkpoint))
            return PublishDemand.Refused(MqError.TooLarge, $"A queue keeps at most {MaxCheckpoints} checkpoints.");
        var messages = publish.Messages.Length;
        var bytes = publish.Bytes;
        var hashes = publish.DedupeHashes;
        if (hashes is null)
            return new PublishDemand(messages, bytes, DedupeKeys: 0);

        state.Keys.Expire(clock.Now);
        var newKeys = new HashSet<UInt128>();
        for (var i = 0; i < hashes.Length; i++)
        {
            if (hashes[i] is not { } hash)
                continue;
            var originalId = state.Keys.Find(hash)?.Id;
            // Confirming it now would be a lie if the original is then withdrawn.
            if (MayYetBeWithdrawn(originalId))
            {
                return PublishDemand.Refused(
                    MqError.Conflict,
                    "A publish with this de-duplication key still waits to be received; try again when it has ended."
                );
            }
            if (originalId is null && !newKeys.Contains(hash))
            {
                newKeys.Add(hash);
                continue;
            }
            messages--;
            bytes -= Sizes.Of(publish.Messages[i]);
        }
        return new PublishDemand(messages, bytes, newKeys.Count);
    }

    public void Accept(Publish publish)
    {
        var receipts = new Receipt[publish.Messages.Length];
        publish.Answer = receipts;
        publish.Recorded = true;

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
                var id = new MessageId(queue.Partition, epoch, state.NextNumber);
                receipts[i] = new Receipt(id, Duplicate: false);
                Store(publish, id, publish.Messages[i]);
                watchesMessage = publish.Wait != WaitUntil.Accepted;
            }
        }
        if (publish.Checkpoint is { } checkpoint)
            recorder.Record(new CheckpointSaved(clock.Now, checkpoint));
        if (!watchesMessage)
            replies.Answer(publish, receipts);
    }

    private void Store(Publish publish, MessageId id, Message content)
    {
        var message = recorder.Accept(id, content, consumers.Plan, unconfirmed: publish.Wait == WaitUntil.Received);
        if (publish.Wait != WaitUntil.Accepted)
            watchers.Add(publish, message);
        var isFiltered = publish.FilterResults?.Plan == consumers.Plan;
        scheduler.RecordFilterResults(message, isFiltered ? publish.FilterResults : consumers.RunFilters(content));
        scheduler.Schedule(message);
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

    private bool AddsOneCheckpointTooMany(Checkpoint? checkpoint) =>
        checkpoint is not null
        && state.Checkpoints.Count >= MaxCheckpoints
        && !state.Checkpoints.ContainsKey(checkpoint.Name);
}
