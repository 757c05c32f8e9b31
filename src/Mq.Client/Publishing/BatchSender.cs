using System.Buffers;
using Mq.Client.Http;
using Mq.Client.Wire;

namespace Mq.Client.Publishing;

/// <summary>
/// Sends one lane's batches, one at a time, each with the next number. If a try gets no answer, it repeats the very
/// same batch, which the host stores only once.
/// </summary>
internal sealed class BatchSender(BatchRoute route, int partition, int partitions)
{
    private const int MaxKeptBufferBytes = 1 << 20;

    private static readonly TimeSpan WaitForRoom = TimeSpan.FromSeconds(1);

    // A repeat that came after the host had forgotten the batch would store it again.
    private static readonly TimeSpan SafeToRepeatFor = BatchSequence.RememberedFor / 2;

    private readonly string _producer = NameInPartition(partition, partitions);
    private ArrayBufferWriter<byte>? _spareBuffer;
    private long _number;

    /// <summary>
    /// Returns a receipt for each message. Any error but an unknown outcome means that none was stored.
    /// </summary>
    /// <param name="batch">Only a publish that is alone may have a checkpoint.</param>
    /// <param name="wait">How long the host may wait for room.</param>
    /// <param name="onInDoubt">Called each time that a repeat fails too.</param>
    public async Task<Receipt[]> SendAsync(List<PendingPublish> batch, TimeSpan wait, Action<MqException> onInDoubt)
    {
        var messages = new List<Message>(batch.Count);
        foreach (var publish in batch)
            messages.AddRange(publish.Messages);

        // After a failure, the connection may still be reading the buffer. So only a success gives it back.
        var json = _spareBuffer ?? new ArrayBufferWriter<byte>();
        _spareBuffer = null;
        json.ResetWrittenCount();
        _number++;
        BatchWriter.Write(json, messages, batch[0].Checkpoint, new BatchSequence(_producer, _number));

        // The time of day goes on while a machine sleeps, as the host's memory of the batch does.
        var safeUntil = DateTime.UtcNow + SafeToRepeatFor;
        try
        {
            var receipts = await PostAsync(wait).ConfigureAwait(false);
            if (json.Capacity <= MaxKeptBufferBytes)
                _spareBuffer = json;
            return receipts;
        }
        catch (MqException e) when (e.Error == MqError.OutcomeUnknown)
        {
            return await RepeatAsync(batch, PostAsync, e, safeUntil, onInDoubt).ConfigureAwait(false);
        }

        Task<Receipt[]> PostAsync(TimeSpan timeout) =>
            route.PostAsync(json.WrittenMemory, messages.Count, new PublishOptions(Timeout: timeout));
    }

    /// <summary>A batch with no keys goes to the partition of its producer's name.</summary>
    private static string NameInPartition(int partition, int partitions)
    {
        while (true)
        {
            var name = Guid.NewGuid().ToString("N");
            if (PublishLimits.PartitionOf(name, partitions) == partition)
                return name;
        }
    }

    private async Task<Receipt[]> RepeatAsync(
        List<PendingPublish> batch,
        Func<TimeSpan, Task<Receipt[]>> post,
        MqException last,
        DateTime safeUntil,
        Action<MqException> onInDoubt
    )
    {
        var retries = route.Connection.CreateRetries();
        while (retries.AllowsRetry() && batch.Exists(publish => !publish.Outcome.IsCompleted))
        {
            await retries.PauseAsync().ConfigureAwait(false);
            if (DateTime.UtcNow >= safeUntil)
                break;
            try
            {
                return await post(last.Error == MqError.Full ? WaitForRoom : TimeSpan.Zero).ConfigureAwait(false);
            }
            catch (MqException e)
            {
                last = e;
            }
            if (last.Error == MqError.Full)
                retries.RestartClock();
            else if (!RequestErrors.IsTransient(last))
                break;
            AnswerImpatientCallers(batch, last);
            onInDoubt(last);
        }
        throw RequestErrors.StillUnknown(last);
    }

    /// <summary>Their messages stay in the batch, since a repeat must not differ from the first try.</summary>
    private static void AnswerImpatientCallers(List<PendingPublish> batch, MqException last)
    {
        var unknown = RequestErrors.StillUnknown(last);
        foreach (var publish in batch)
        {
            if (publish.HasTimedOut || publish.Cancellation.IsCancellationRequested)
                publish.Fail(unknown);
        }
    }
}
