using Mq.Client;
using Mq.Commands;
using Mq.Formatting;

namespace Mq.Host.Cli.Files;

/// <summary>
/// Publishes records in order, one request at a time, so that what was accepted is always an unbroken run of records.
/// A batch that is refused is halved, so only a single record ever meets the timeout or gets the blame.
/// </summary>
/// <param name="client">Where to send.</param>
/// <param name="queue">The queue's name.</param>
/// <param name="limits">What the queue takes.</param>
/// <param name="template">Everything of a message but its body.</param>
/// <param name="options">For each record.</param>
/// <param name="numbering">What the records are known by.</param>
internal sealed class FileSender(
    PublishClient client,
    string queue,
    PublishLimits limits,
    Message template,
    PublishOptions options,
    Numbering numbering
)
{
    private const int MaxBatchRecords = 1000;
    private const int MaxBatchBytes = 1 << 20;

    // How long a batch of several records waits for room before it is halved.
    private static readonly TimeSpan BatchTimeout = TimeSpan.FromMilliseconds(250);

    /// <summary>All records go as one batch.</summary>
    public bool Atomic { get; init; }

    public SendReport Report { get; } = new(numbering);

    /// <summary>Sends until the input ends or something fails. <see cref="Report"/> then says which.</summary>
    public async Task SendAsync(RecordBuffer buffer, CancellationToken cancellation)
    {
        try
        {
            if (Atomic)
                await SendAtomicallyAsync(buffer, cancellation);
            else
                await SendInBatchesAsync(buffer, cancellation);
            if (buffer.Problem is not null)
                Report.Fail(CommandOutcome.Failed, buffer.Problem);
        }
        catch (MqException e)
        {
            var refusal = CommandResult.Of(e);
            Report.Fail(refusal.Outcome, refusal.Error!, inDoubt: e.Error == MqError.OutcomeUnknown);
        }
        catch (IOException e)
        {
            Report.Fail(CommandOutcome.Failed, $"Cannot read further: {e.Message}");
        }
        catch (OperationCanceledException)
        {
            Report.Fail(CommandOutcome.Failed, "Interrupted.");
        }
    }

    private async Task SendAtomicallyAsync(RecordBuffer buffer, CancellationToken cancellation)
    {
        // Reading one past each limit shows whether the input exceeds it.
        await buffer.FillAsync(Limits.BatchMessages + 1, Limits.BatchBytes + 1, stopOnPause: false, cancellation);
        if (buffer.Records.Count > Limits.BatchMessages || buffer.Bytes > Limits.BatchBytes)
            throw new MqException(
                MqError.TooLarge,
                $"--atomic takes at most {Limits.BatchMessages} messages and {Limits.BatchBytes >> 20} MiB."
            );
        if (buffer.Problem is null && buffer.Records.Count > 0)
            await SendBatchAsync([.. buffer.Records], options.Timeout, cancellation);
    }

    private async Task SendInBatchesAsync(RecordBuffer buffer, CancellationToken cancellation)
    {
        var maxBatchSize = MaxBatchSize();
        var batchSize = maxBatchSize;
        while (Report.Error is null)
        {
            await buffer.FillAsync(batchSize, MaxBatchBytes, stopOnPause: true, cancellation);
            cancellation.ThrowIfCancellationRequested();
            NumberedRecord[] records = [.. buffer.Records.Take(batchSize)];
            if (records.Length == 0)
                return;
            try
            {
                if (options.Wait == WaitUntil.Accepted)
                    await SendBatchAsync(records, TimeoutFor(records), cancellation);
                else
                    await SendAndWaitAsync(records[0], cancellation);
                buffer.RemoveFirst(records.Length);
                batchSize = Math.Min(batchSize * 2, maxBatchSize);
            }
            catch (MqException e) when (records.Length > 1 && e.Error is (MqError.Full or MqError.TooLarge))
            {
                batchSize = records.Length / 2;
            }
        }
    }

    private int MaxBatchSize()
    {
        // A batch can wait only until it is accepted.
        if (options.Wait != WaitUntil.Accepted)
            return 1;
        // Records that only their de-duplication keys route go to different partitions, and so cannot share a batch.
        if (limits.Partitions > 1 && template.Key is null && template.DedupeKey is not null)
            return 1;
        var fits = limits.BatchMessages;
        if (template.Group is not null && limits.GroupMessages is { } ofGroup)
            fits = Math.Min(fits, ofGroup);
        // Half of what fits leaves consumers with work while the next batch waits for room.
        return Math.Clamp(fits / 2, 1, MaxBatchRecords);
    }

    /// <summary>Only a single record waits as long as the user allows. Null is for ever.</summary>
    private TimeSpan? TimeoutFor(NumberedRecord[] records)
    {
        if (records.Length == 1)
            return options.Timeout;
        var allowed = options.Timeout ?? TimeSpan.MaxValue;
        return allowed < BatchTimeout ? allowed : BatchTimeout;
    }

    private async Task SendBatchAsync(NumberedRecord[] records, TimeSpan? timeout, CancellationToken cancellation)
    {
        Report.Sending(records[0].First, records[^1].Last);
        var answer = await client.PublishBatchAsync(queue, records.Select(MessageOf), timeout, cancellation);
        Report.Accept(records.Length, duplicates: answer.Duplicates?.Count ?? 0);
    }

    private async Task SendAndWaitAsync(NumberedRecord record, CancellationToken cancellation)
    {
        Report.Sending(record.First, record.Last);
        var receipt = await client.PublishAsync(queue, MessageOf(record), options, cancellation);
        Report.Accept(count: 1, duplicates: receipt.Duplicate ? 1 : 0);
        if (options.Wait != WaitUntil.Processed || receipt.State == MessageState.Completed)
            return;

        var hint = $"(see: mq show {queue} {receipt.Id})";
        if (receipt.State == MessageState.Pending)
            Report.Fail(
                CommandOutcome.TimedOut,
                $"{numbering.CapitalUnit} {record.First} was not processed in time {hint}."
            );
        else
            Report.Fail(
                CommandOutcome.Failed,
                $"{numbering.CapitalUnit} {record.First} ended {Phrases.Word(receipt.State)} {hint}."
            );
    }

    private Message MessageOf(NumberedRecord record) =>
        template.WithBody(record.Body) with
        {
            DedupeKey = template.DedupeKey is null ? null : $"{template.DedupeKey}:{record.First}",
        };
}
