using Mq.Client;
using Mq.Client.Wire;
using Mq.Commands;
using Mq.Formatting;
using Mq.Host.Text;

namespace Mq.Host.Cli.Files;

/// <summary>
/// Publishes lines in order, one request at a time, so that what was accepted is always an unbroken run of lines.
/// A batch that is refused is halved, so only a single line ever meets the timeout or gets the blame.
/// </summary>
/// <param name="host">Where to send.</param>
/// <param name="queue">Its name and limits.</param>
/// <param name="pattern">Everything but the body.</param>
/// <param name="options">For each line.</param>
internal sealed class FileSender(HostConnection host, QueueAnswer queue, Message pattern, PublishOptions options)
{
    private const int BatchLines = 1000;
    private const int BatchBytes = 1 << 20;
    private static readonly TimeSpan BatchWait = TimeSpan.FromMilliseconds(250);

    /// <summary>All lines go as one batch.</summary>
    public bool Atomic { get; init; }

    public SendTally Tally { get; } = new();

    public async Task<SendTally> SendAsync(LineFeed feed, CancellationToken cancellation)
    {
        try
        {
            await (Atomic ? SendWholeAsync(feed, cancellation) : SendInPartsAsync(feed, cancellation));
            if (feed.Problem is { } problem)
                Tally.Fail(CommandOutcome.Failed, problem);
        }
        catch (MqException e)
        {
            var refusal = CommandResult.Of(e);
            Tally.Fail(refusal.Outcome, refusal.Error!, inDoubt: e.Error == MqError.OutcomeUnknown);
        }
        catch (Exception e) when (e is OperationCanceledException or IOException)
        {
            Tally.Fail(CommandOutcome.Failed, e is IOException ? $"Cannot read on: {e.Message}" : "Interrupted.");
        }
        return Tally;
    }

    private async Task SendWholeAsync(LineFeed feed, CancellationToken cancellation)
    {
        await feed.FillAsync(Limits.BatchMessages + 1, Limits.BatchBytes + 1, patient: true, cancellation);
        if (feed.Held.Count > Limits.BatchMessages || feed.Held.Sum(line => (long)line.Body.Length) > Limits.BatchBytes)
            throw new MqException(
                MqError.TooLarge,
                $"--atomic takes at most {Limits.BatchMessages} lines and {Limits.BatchBytes >> 20} MiB."
            );
        if (feed.Problem is null && feed.Held.Count > 0)
            await SendBatchAsync([.. feed.Held], options.Timeout, cancellation);
    }

    private async Task SendInPartsAsync(LineFeed feed, CancellationToken cancellation)
    {
        // Half the capacity, so that consumers have work while the next batch waits for room.
        // Lines that only their de-duplication keys route go to different partitions, and so cannot share a batch.
        var scattered = queue.Partitions > 1 && pattern is { Key: null, DedupeKey: not null };
        var most =
            options.Wait == WaitUntil.Accepted && !scattered
                ? Math.Clamp(queue.Capacity / queue.Partitions / 2 ?? BatchLines, 1, BatchLines)
                : 1;
        for (var size = most; Tally.Error is null; )
        {
            await feed.FillAsync(size, BatchBytes, patient: false, cancellation);
            cancellation.ThrowIfCancellationRequested();
            Line[] lines = [.. feed.Held.Take(size)];
            if (lines is [])
                return;
            try
            {
                await (
                    options.Wait != WaitUntil.Accepted
                        ? SendAndWaitAsync(lines[0], cancellation)
                        : SendBatchAsync(
                            lines,
                            lines.Length == 1 || options.Timeout < BatchWait ? options.Timeout : BatchWait,
                            cancellation
                        )
                );
                feed.Release(lines.Length);
                size = Math.Min(size * 2, most);
            }
            catch (MqException e) when (lines.Length > 1 && e.Error is MqError.Full or MqError.TooLarge)
            {
                size = lines.Length / 2;
            }
        }
    }

    private async Task SendBatchAsync(Line[] lines, TimeSpan? timeout, CancellationToken cancellation)
    {
        var body = HostConnection.Json(
            new BatchRequest { Messages = [.. lines.Select(line => BatchMessage.Of(MessageOf(line)))] },
            WireJson.Api.BatchRequest
        );
        Tally.Sending(lines[0].Number, lines[^1].Number);
        var answer = await host.AskAsync(
            HttpMethod.Post,
            ApiRoute.To(queue.Name, "batches").Waiting(timeout),
            WireJson.Api.BatchAnswer,
            body,
            cancellation
        );
        Tally.Accept(lines.Length, answer.Duplicates?.Count ?? 0);
    }

    private async Task SendAndWaitAsync(Line line, CancellationToken cancellation)
    {
        Tally.Sending(line.Number, line.Number);
        var receipt = await new HttpQueueClient(host).PublishAsync(queue.Name, MessageOf(line), options, cancellation);
        Tally.Accept(1, receipt.Duplicate ? 1 : 0);
        if (options.Wait != WaitUntil.Processed || receipt.State == MessageState.Completed)
            return;
        var (outcome, what) =
            receipt.State == MessageState.Pending
                ? (CommandOutcome.TimedOut, "was not processed in time")
                : (CommandOutcome.Failed, "ended " + Phrases.Word(receipt.State));
        Tally.Fail(outcome, $"Line {line.Number} {what} (see: mq show {queue.Name} {receipt.Id}).");
    }

    private Message MessageOf(Line line) =>
        new(line.Body)
        {
            Headers = pattern.Headers,
            Key = pattern.Key,
            DedupeKey = pattern.DedupeKey is { } prefix ? $"{prefix}:{line.Number}" : null,
            Priority = pattern.Priority,
            Delay = pattern.Delay,
        };
}
