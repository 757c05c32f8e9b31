using Mq.Client;
using Mq.Commands;
using Mq.Formatting;
using Mq.Host.Text;

namespace Mq.Host.Cli.Files;

/// <summary>
/// Publishes lines in order, one request at a time, so that what was accepted is always an unbroken run of lines.
/// A batch that is refused is halved, so only a single line ever meets the timeout or gets the blame.
/// </summary>
/// <param name="client">Where to send.</param>
/// <param name="queue">The queue's name.</param>
/// <param name="limits">What the queue takes.</param>
/// <param name="template">Everything of a message but its body.</param>
/// <param name="options">For each line.</param>
internal sealed class FileSender(
    PublishClient client,
    string queue,
    PublishLimits limits,
    Message template,
    PublishOptions options
)
{
    private const int MaxBatchLines = 1000;
    private const int MaxBatchBytes = 1 << 20;

    // How long a batch of several lines waits for room before it is halved.
    private static readonly TimeSpan BatchTimeout = TimeSpan.FromMilliseconds(250);

    /// <summary>All lines go as one batch.</summary>
    public bool Atomic { get; init; }

    public SendReport Report { get; } = new();

    /// <summary>Sends until the input ends or something fails. <see cref="Report"/> then says which.</summary>
    public async Task SendAsync(LineBuffer buffer, CancellationToken cancellation)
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

    private async Task SendAtomicallyAsync(LineBuffer buffer, CancellationToken cancellation)
    {
        // Reading one past each limit shows whether the input exceeds it.
        await buffer.FillAsync(Limits.BatchMessages + 1, Limits.BatchBytes + 1, stopOnPause: false, cancellation);
        if (buffer.Lines.Count > Limits.BatchMessages || buffer.Bytes > Limits.BatchBytes)
            throw new MqException(
                MqError.TooLarge,
                $"--atomic takes at most {Limits.BatchMessages} lines and {Limits.BatchBytes >> 20} MiB."
            );
        if (buffer.Problem is null && buffer.Lines.Count > 0)
            await SendBatchAsync([.. buffer.Lines], options.Timeout, cancellation);
    }

    private async Task SendInBatchesAsync(LineBuffer buffer, CancellationToken cancellation)
    {
        var maxBatchSize = MaxBatchSize();
        var batchSize = maxBatchSize;
        while (Report.Error is null)
        {
            await buffer.FillAsync(batchSize, MaxBatchBytes, stopOnPause: true, cancellation);
            cancellation.ThrowIfCancellationRequested();
            Line[] lines = [.. buffer.Lines.Take(batchSize)];
            if (lines.Length == 0)
                return;
            try
            {
                if (options.Wait == WaitUntil.Accepted)
                    await SendBatchAsync(lines, TimeoutFor(lines), cancellation);
                else
                    await SendAndWaitAsync(lines[0], cancellation);
                buffer.RemoveFirst(lines.Length);
                batchSize = Math.Min(batchSize * 2, maxBatchSize);
            }
            catch (MqException e) when (lines.Length > 1 && e.Error is (MqError.Full or MqError.TooLarge))
            {
                batchSize = lines.Length / 2;
            }
        }
    }

    private int MaxBatchSize()
    {
        // A batch can wait only until it is accepted.
        if (options.Wait != WaitUntil.Accepted)
            return 1;
        // Lines that only their de-duplication keys route go to different partitions, and so cannot share a batch.
        if (limits.Partitions > 1 && template.Key is null && template.DedupeKey is not null)
            return 1;
        // Half of what fits leaves consumers with work while the next batch waits for room.
        return Math.Clamp(limits.BatchMessages / 2, 1, MaxBatchLines);
    }

    /// <summary>Only a single line waits as long as the user allows. Null is for ever.</summary>
    private TimeSpan? TimeoutFor(Line[] lines)
    {
        if (lines.Length == 1)
            return options.Timeout;
        var allowed = options.Timeout ?? TimeSpan.MaxValue;
        return allowed < BatchTimeout ? allowed : BatchTimeout;
    }

    private async Task SendBatchAsync(Line[] lines, TimeSpan? timeout, CancellationToken cancellation)
    {
        Report.Sending(lines[0].Number, lines[^1].Number);
        var answer = await client.PublishBatchAsync(queue, lines.Select(MessageOf), timeout, cancellation);
        Report.Accept(lines.Length, duplicates: answer.Duplicates?.Count ?? 0);
    }

    private async Task SendAndWaitAsync(Line line, CancellationToken cancellation)
    {
        Report.Sending(line.Number, line.Number);
        var receipt = await client.PublishAsync(queue, MessageOf(line), options, cancellation);
        Report.Accept(count: 1, duplicates: receipt.Duplicate ? 1 : 0);
        if (options.Wait != WaitUntil.Processed || receipt.State == MessageState.Completed)
            return;

        var hint = $"(see: mq show {queue} {receipt.Id})";
        if (receipt.State == MessageState.Pending)
            Report.Fail(CommandOutcome.TimedOut, $"Line {line.Number} was not processed in time {hint}.");
        else
            Report.Fail(CommandOutcome.Failed, $"Line {line.Number} ended {Phrases.Word(receipt.State)} {hint}.");
    }

    private Message MessageOf(Line line) =>
        new(line.Body)
        {
            Headers = template.Headers,
            Key = template.Key,
            DedupeKey = template.DedupeKey is null ? null : $"{template.DedupeKey}:{line.Number}",
            Priority = template.Priority,
            Delay = template.Delay,
        };
}
