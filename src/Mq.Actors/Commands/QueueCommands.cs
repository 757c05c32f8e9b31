using Mq.Formatting;

namespace Mq.Commands;

/// <summary>
/// The operator's commands, as <c>mq</c> has them, for any console. A refusal comes back as a <see cref="CommandResult"/>,
/// not as an exception.
/// </summary>
public sealed class QueueCommands
{
    private readonly IQueueClient _client;

    /// <summary>Commands for the queues of this process.</summary>
    public QueueCommands(MessageQueues queues) => _client = new LocalQueueClient(queues);

    /// <summary>Commands for queues that run elsewhere.</summary>
    public QueueCommands(IQueueClient client) => _client = client;

    /// <summary>Publishes. The output's first line is the id; a wait until processed adds the state and the results.</summary>
    public Task<CommandResult> SendAsync(
        string queue,
        Message message,
        PublishOptions options = default,
        CancellationToken cancellationToken = default
    ) =>
        RunAsync(async () =>
        {
            var receipt = await _client.PublishAsync(queue, message, options, cancellationToken).ConfigureAwait(false);
            var id = receipt.Id.ToString();
            var output = receipt.Duplicate ? id + "\nduplicate: nothing new was stored" : id;
            return options.Wait == WaitUntil.Processed ? Processed(queue, receipt, output) : new CommandResult(output);
        });

    /// <summary>Depth, totals and each consumer's counts, of one queue or of all.</summary>
    public Task<CommandResult> StatusAsync(string? queue = null, CancellationToken cancellationToken = default) =>
        RunAsync(async () =>
        {
            var queues = await _client.GetStatusAsync(queue, cancellationToken).ConfigureAwait(false);
            var stranded = queue is null ? await _client.GetStrandedAsync(cancellationToken).ConfigureAwait(false) : [];
            var paragraphs = queues
                .Select(q => Describe(q.Status, q.Note))
                .Concat(stranded.Select(one => Terminal.Escape(one.ToString())));
            return new CommandResult(string.Join("\n\n", paragraphs));
        });

    /// <summary>Words a status, with a line of <paramref name="note"/>. The lesser columns give way to fit <paramref name="width"/>.</summary>
    public static string Describe(
        QueueStatus status,
        string? note = null,
        QueueRates? rates = null,
        int width = int.MaxValue
    ) => StatusText.Of(status, note, rates, width);

    /// <summary>One message: its deliveries, what they wait for, and its history.</summary>
    public Task<CommandResult> ShowAsync(string queue, string id, CancellationToken cancellationToken = default) =>
        RunAsync(async () =>
        {
            var report = MessageId.TryParse(id, out var parsed)
                ? await _client.GetMessageAsync(queue, parsed, cancellationToken).ConfigureAwait(false)
                : null;
            return new CommandResult(
                MessageText.Of(
                    report
                        ?? throw new MqException(
                            MqError.NotFound,
                            $"Queue '{queue}' has no message '{id}'. Check the id, or look in the audit log."
                        )
                )
            );
        });

    /// <summary>Up to <paramref name="max"/> dead letters with their errors, starting behind the id <paramref name="after"/>.</summary>
    public Task<CommandResult> DeadAsync(
        string queue,
        int max = 100,
        string? after = null,
        CancellationToken cancellationToken = default
    ) =>
        RunAsync(async () =>
        {
            var dead = await _client
                .ListDeadAsync(queue, max, after is null ? null : Id(after), cancellationToken)
                .ConfigureAwait(false);
            var more = dead.Count > 0 && dead.Count == max ? $"\nThere may be more: add --after {dead[^1].Id}" : "";
            return new CommandResult(dead.Count == 0 ? "No dead letters." : MessageText.OfDead(dead) + more);
        });

    /// <summary>Redrives these dead letters, or all if <paramref name="ids"/> is null, waiting up to <paramref name="timeout"/> for room.</summary>
    public Task<CommandResult> RedriveAsync(
        string queue,
        IEnumerable<string>? ids,
        TimeSpan? timeout = null,
        CancellationToken cancellationToken = default
    ) =>
        RunAsync(async () =>
        {
            var chosen = ids?.Select(Id).Distinct().ToList();
            var result = await _client.RedriveAsync(queue, chosen, timeout, cancellationToken).ConfigureAwait(false);
            var output = $"Redrove {Phrases.Count(result.Redriven, "message")}.";
            if (result.Refused > 0)
            {
                var noRoom = result.Remaining > 0 ? $" The queue had no room in time for {result.Remaining} more." : "";
                return new CommandResult(
                    output,
                    CommandOutcome.Failed,
                    Terminal.Escape(
                        $"{Phrases.Count(result.Refused, "dead letter")} cannot be redriven. {result.Reason}{noRoom}"
                    )
                );
            }
            if (result.Remaining == 0 && chosen?.Count - result.Redriven is > 0 and var missed)
                return new CommandResult(
                    output,
                    CommandOutcome.Failed,
                    $"{Phrases.Count(missed, "id")} named no dead letter. See: mq dead {queue}"
                );
            return result.Remaining == 0
                ? new CommandResult(output)
                : new CommandResult(
                    output,
                    CommandOutcome.TimedOut,
                    $"The queue had no room in time for {Phrases.Count(result.Remaining, "dead letter")}. Redrive again, or with a longer timeout."
                );
        });

    /// <summary>Stops a consumer from starting deliveries.</summary>
    public Task<CommandResult> PauseAsync(
        string queue,
        string consumer,
        CancellationToken cancellationToken = default
    ) => SetPausedAsync(queue, consumer, true, cancellationToken);

    /// <summary>Lets a paused consumer start deliveries again.</summary>
    public Task<CommandResult> ResumeAsync(
        string queue,
        string consumer,
        CancellationToken cancellationToken = default
    ) => SetPausedAsync(queue, consumer, false, cancellationToken);

    private Task<CommandResult> SetPausedAsync(
        string queue,
        string consumer,
        bool paused,
        CancellationToken cancellationToken
    ) =>
        RunAsync(async () =>
        {
            await _client.SetPausedAsync(queue, consumer, paused, cancellationToken).ConfigureAwait(false);
            return new CommandResult(
                paused ? $"Paused {consumer}. Its running deliveries finish." : $"Resumed {consumer}."
            );
        });

    private static CommandResult Processed(string queue, Receipt receipt, string output)
    {
        var show = $"See: mq show {queue} {receipt.Id}";
        if (receipt.State == MessageState.Pending)
            return new CommandResult(
                output,
                CommandOutcome.TimedOut,
                $"The message was accepted, but was not processed in time. It stays in the queue. {show}"
            );
        var results = receipt.Results?.Select(result => $"{result.Key}: {Terminal.Escape(result.Value)}") ?? [];
        output = string.Join('\n', [output, Phrases.Word(receipt.State), .. results]);
        return receipt.State == MessageState.Completed
            ? new CommandResult(output)
            : new CommandResult(
                output,
                CommandOutcome.Failed,
                $"The message ended {Phrases.Word(receipt.State)}. {show}"
            );
    }

    private static MessageId Id(string text) =>
        MessageId.TryParse(text, out var id)
            ? id
            : throw new MqException(MqError.Invalid, $"'{text}' is not a message id. Use one that 'mq dead' lists.");

    internal static async Task<CommandResult> RunAsync(Func<Task<CommandResult>> command)
    {
        try
        {
            return await command().ConfigureAwait(false);
        }
        catch (MqException e)
        {
            return CommandResult.Of(e);
        }
    }
}
