using Mq.Formatting;

namespace Mq.Commands;

/// <summary>
/// The operator's commands, as <c>mq</c> has them, for any console. A refusal comes back as a
/// <see cref="CommandResult"/>, not as an exception.
/// </summary>
public sealed class QueueCommands
{
    private readonly IQueueClient _client;

    /// <summary>Commands for the queues of this process.</summary>
    public QueueCommands(MessageQueues queues) => _client = new LocalQueueClient(queues);

    /// <summary>Commands for queues that run elsewhere.</summary>
    public QueueCommands(IQueueClient client) => _client = client;

    /// <summary>
    /// Publishes a message. The output's first line is the id. A wait until processed adds the state and the results.
    /// </summary>
    public Task<CommandResult> SendAsync(
        string queue,
        Message message,
        PublishOptions options = default,
        CancellationToken cancellationToken = default
    ) =>
        CatchRefusalAsync(async () =>
        {
            var receipt = await _client.PublishAsync(queue, message, options, cancellationToken).ConfigureAwait(false);
            var id = receipt.Id.ToString();
            var output = receipt.Duplicate ? id + "\nduplicate: nothing new was stored" : id;
            if (options.Wait == WaitUntil.Processed)
                return ResultOfProcessing(queue, receipt, output);
            return new CommandResult(output);
        });

    /// <summary>Shows depth, totals and each consumer's counts, of one queue or of all.</summary>
    public Task<CommandResult> StatusAsync(string? queue = null, CancellationToken cancellationToken = default) =>
        CatchRefusalAsync(async () =>
        {
            var queues = await _client.GetStatusAsync(queue, cancellationToken).ConfigureAwait(false);
            var stranded = queue is null ? await _client.GetStrandedAsync(cancellationToken).ConfigureAwait(false) : [];
            var paragraphs = queues
                .Select(report => Describe(report.Status, report.Note))
                .Concat(stranded.Select(strandedQueue => Terminal.Escape(strandedQueue.ToString())));
            return new CommandResult(string.Join("\n\n", paragraphs));
        });

    /// <summary>
    /// Formats a status, with <paramref name="note"/> on a line of its own. The less important columns are dropped to
    /// fit <paramref name="width"/>.
    /// </summary>
    public static string Describe(
        QueueStatus status,
        string? note = null,
        QueueRates? rates = null,
        int width = int.MaxValue
    ) => StatusText.Of(status, note, rates, width);

    /// <summary>Formats a queue's schedules as a table.</summary>
    internal static string DescribeSchedules(IReadOnlyList<ScheduleStatus> schedules) => ScheduleText.Of(schedules);

    /// <summary>The heading of the lines that <see cref="DescribeFound"/> gives.</summary>
    internal static string FoundHeading => FoundText.Heading;

    /// <summary>Formats a message that a search has found as one line.</summary>
    internal static string DescribeFound(MessageReport message) => FoundText.Of(message);

    /// <summary>Shows one message: its deliveries, what they wait for, and its history.</summary>
    public Task<CommandResult> ShowAsync(string queue, string id, CancellationToken cancellationToken = default) =>
        CatchRefusalAsync(async () =>
        {
            var report = MessageId.TryParse(id, out var parsed)
                ? await _client.GetMessageAsync(queue, parsed, cancellationToken).ConfigureAwait(false)
                : null;
            if (report is null)
            {
                throw new MqException(
                    MqError.NotFound,
                    $"Queue '{queue}' has no message '{id}'. Check the id, or look in the audit log."
                );
            }
            return new CommandResult(MessageText.Of(report));
        });

    /// <summary>
    /// Lists up to <paramref name="max"/> dead letters with their errors, starting behind the id
    /// <paramref name="after"/>.
    /// </summary>
    public Task<CommandResult> DeadAsync(
        string queue,
        int max = 100,
        string? after = null,
        CancellationToken cancellationToken = default
    ) =>
        CatchRefusalAsync(async () =>
        {
            MessageId? afterId = after is null ? null : ParseId(after);
            var deadLetters = await _client.ListDeadAsync(queue, max, afterId, cancellationToken).ConfigureAwait(false);
            if (deadLetters.Count == 0)
                return new CommandResult("No dead letters.");
            var output = MessageText.OfDeadLetters(deadLetters);
            if (deadLetters.Count == max)
                output += $"\nThere may be more: add --after {deadLetters[^1].Id}";
            return new CommandResult(output);
        });

    /// <summary>
    /// Redrives these dead letters, or all if <paramref name="ids"/> is null. It waits up to
    /// <paramref name="timeout"/> for room.
    /// </summary>
    public Task<CommandResult> RedriveAsync(
        string queue,
        IEnumerable<string>? ids,
        TimeSpan? timeout = null,
        CancellationToken cancellationToken = default
    ) =>
        CatchRefusalAsync(async () =>
        {
            var chosen = ids?.Select(ParseId).Distinct().ToList();
            var result = await _client.RedriveAsync(queue, chosen, timeout, cancellationToken).ConfigureAwait(false);
            return ResultOfRedrive(queue, result, chosen?.Count);
        });

    /// <summary>
    /// Gives a signal to the message <paramref name="id"/>, or else to the oldest message of <paramref name="key"/>
    /// that has had none.
    /// </summary>
    public Task<CommandResult> SignalAsync(
        string queue,
        string consumer,
        string? id,
        string? key,
        Signal signal,
        CancellationToken cancellationToken = default
    ) =>
        CatchRefusalAsync(async () =>
        {
            var hasId = id is not null;
            var hasKey = key is not null;
            Require.That(hasId != hasKey, "Give either the message's id or its key.");
            Require.Storable(signal);
            MessageId? parsed = id is null ? null : ParseId(id, "that a publish returned");
            var signalled = await _client
                .SignalAsync(queue, consumer, parsed, key, signal, cancellationToken)
                .ConfigureAwait(false);
            var verb = signal.Error is null ? "Approved" : "Rejected";
            return new CommandResult($"{verb} {signalled} at {consumer}.");
        });

    /// <summary>Stops a consumer from starting deliveries.</summary>
    public Task<CommandResult> PauseAsync(
        string queue,
        string consumer,
        CancellationToken cancellationToken = default
    ) => SetPausedAsync(queue, consumer, paused: true, cancellationToken);

    /// <summary>Lets a paused consumer start deliveries again.</summary>
    public Task<CommandResult> ResumeAsync(
        string queue,
        string consumer,
        CancellationToken cancellationToken = default
    ) => SetPausedAsync(queue, consumer, paused: false, cancellationToken);

    private Task<CommandResult> SetPausedAsync(
        string queue,
        string consumer,
        bool paused,
        CancellationToken cancellationToken
    ) =>
        CatchRefusalAsync(async () =>
        {
            await _client.SetPausedAsync(queue, consumer, paused, cancellationToken).ConfigureAwait(false);
            return new CommandResult(
                paused ? $"Paused {consumer}. Its running deliveries finish." : $"Resumed {consumer}."
            );
        });

    private static CommandResult ResultOfProcessing(string queue, Receipt receipt, string output)
    {
        var hint = $"See: mq show {queue} {receipt.Id}";
        if (receipt.State == MessageState.Pending)
        {
            var error = $"The message was accepted, but was not processed in time. It stays in the queue. {hint}";
            return new CommandResult(output, CommandOutcome.TimedOut, error);
        }

        var state = Phrases.Word(receipt.State);
        var results = receipt.Results?.Select(result => $"{result.Key}: {Terminal.Escape(result.Value)}") ?? [];
        var fullOutput = string.Join('\n', [output, state, .. results]);
        if (receipt.State == MessageState.Completed)
            return new CommandResult(fullOutput);
        return new CommandResult(fullOutput, CommandOutcome.Failed, $"The message ended {state}. {hint}");
    }

    /// <summary><paramref name="idCount"/> is null for a redrive of all dead letters.</summary>
    internal static CommandResult ResultOfRedrive(string queue, RedriveResult result, int? idCount)
    {
        var output = $"Redrove {Phrases.Count(result.Redriven, "message")}.";
        if (result.Refused > 0)
        {
            var error = $"{Phrases.Count(result.Refused, "dead letter")} cannot be redriven. {result.Reason}";
            if (result.Remaining > 0)
                error += $" The queue had no room in time for {result.Remaining} more.";
            return new CommandResult(output, CommandOutcome.Failed, Terminal.Escape(error));
        }
        if (result.Remaining != 0)
        {
            var remaining = Phrases.Count(result.Remaining, "dead letter");
            var error = $"The queue had no room in time for {remaining}. Redrive again, or with a longer timeout.";
            return new CommandResult(output, CommandOutcome.TimedOut, error);
        }

        var unknownIds = idCount is null ? 0 : idCount.Value - result.Redriven;
        if (unknownIds > 0)
        {
            var error = $"{Phrases.Count(unknownIds, "id")} named no dead letter. See: mq dead {queue}";
            return new CommandResult(output, CommandOutcome.Failed, error);
        }
        return new CommandResult(output);
    }

    private static MessageId ParseId(string text) => ParseId(text, "that 'mq dead' lists");

    private static MessageId ParseId(string text, string source) =>
        MessageId.TryParse(text, out var id)
            ? id
            : throw new MqException(MqError.Invalid, $"'{text}' is not a message id. Use one {source}.");

    /// <summary>Runs a command, and turns a refusal into its result.</summary>
    internal static async Task<CommandResult> CatchRefusalAsync(Func<Task<CommandResult>> command)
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
