using System.CommandLine;
using Mq.Client.Wire;
using Mq.Commands;
using Mq.Formatting;
using static Mq.Host.Cli.ClientCommand;

namespace Mq.Host.Cli;

/// <summary>The commands that look at a queue and control its flow.</summary>
internal static class OperatorCommands
{
    private static readonly Argument<string> Id = new("ID") { Description = "The message's id." };
    private static readonly Argument<string[]> DeadIds = new("ID") { Description = "Dead letters' ids." };
    private static readonly Option<bool> All = Options.Flag("--all", "Every dead letter.");
    private static readonly Option<bool> Pending = Options.Flag(
        "--pending",
        "With --all: also cancel every unfinished message."
    );
    private static readonly Option<string> Max = Options.Text("--max", "N", "List at most this many: 100 by default.");
    private static readonly Option<string> After = Options.Text("--after", "ID", "Start after this dead letter.");

    private static readonly Argument<string[]> RetryIds = new("ID") { Description = "Messages' ids." };
    private static readonly Option<string> RetryConsumer = Options.Text(
        "--consumer",
        "CONSUMER",
        "Every delivery of this consumer, and its breaker's next probe."
    );
    private static readonly Option<bool> Skip = Options.Flag(
        "--skip",
        "Let its dependents go on without it. Otherwise their messages end dead."
    );

    public static Command[] Create() =>
        [
            Define(
                "show",
                "Show a message's deliveries, its history, and what it is waiting for.",
                [QueueArgument, Id],
                ShowAsync
            ),
            Define("dead", "List dead letters with their errors.", [QueueArgument, Max, After], DeadAsync),
            Define(
                "redrive",
                "Rerun the failed and blocked deliveries of dead letters.",
                [QueueArgument, DeadIds, All, TimeoutOption],
                RedriveAsync
            ),
            Define("retry", "End backoffs now.", [QueueArgument, RetryIds, RetryConsumer], RetryAsync),
            Define("cancel", "Cancel what has not finished of a message.", [QueueArgument, Id], CancelAsync),
            Define("purge", "Discard dead letters.", [QueueArgument, DeadIds, All, Pending], PurgeAsync),
            Define("pause", "Stop a consumer from starting deliveries.", [QueueArgument, ConsumerArgument], PauseAsync),
            Define("resume", "Let a paused consumer go on.", [QueueArgument, ConsumerArgument], ResumeAsync),
            Define(
                "remove-consumer",
                "Remove a consumer and end its unfinished deliveries.",
                [QueueArgument, ConsumerArgument, Skip],
                RemoveConsumerAsync
            ),
        ];

    private static Task<CommandResult> ShowAsync(CommandContext context) =>
        context.Commands.ShowAsync(context.Queue, context[Id]);

    private static Task<CommandResult> DeadAsync(CommandContext context)
    {
        var max = Parameters.Max(context[Max]) ?? Parameters.DefaultPageSize;
        return context.Commands.DeadAsync(context.Queue, max, context[After]);
    }

    private static Task<CommandResult> RedriveAsync(CommandContext context) =>
        context.Commands.RedriveAsync(context.Queue, SelectedIds(context), context.Timeout);

    private static async Task<CommandResult> RetryAsync(CommandContext context)
    {
        var ids = context[RetryIds];
        var request = new RetryNowRequest
        {
            Ids = ids.Length == 0 ? null : [.. ids],
            Consumer = context[RetryConsumer],
        };
        if (!request.IsValid)
            throw new MqException(MqError.Invalid, "Give either messages' ids, or --consumer.");

        var answer = await context.OperatorClient.RetryAsync(context.Queue, request);
        var output = $"Ended {Phrases.Count(answer.Retried, "backoff")}.";
        if (ids.Length > 0 && answer.Retried == 0)
        {
            const string Error = "None of these messages waits for a retry. For a dead letter, use mq redrive.";
            return new CommandResult(output, CommandOutcome.Failed, Error);
        }
        return new CommandResult(output);
    }

    private static async Task<CommandResult> CancelAsync(CommandContext context)
    {
        await context.OperatorClient.CancelAsync(context.Queue, context[Id]);
        return new CommandResult("Cancelled.");
    }

    private static async Task<CommandResult> PurgeAsync(CommandContext context)
    {
        var selection = SelectionRequest.Of(SelectedIds(context));
        selection.Pending = context[Pending];

        var answer = await context.OperatorClient.PurgeAsync(context.Queue, selection);
        var output = $"Purged {Phrases.Count(answer.Purged, "message")}.";
        if (answer.Purged < context[DeadIds].Distinct().Count())
        {
            var error = $"Not every id named a dead letter. See: mq dead {context.Queue}";
            return new CommandResult(output, CommandOutcome.Failed, error);
        }
        return new CommandResult(output);
    }

    private static Task<CommandResult> PauseAsync(CommandContext context) =>
        context.Commands.PauseAsync(context.Queue, context.Consumer);

    private static Task<CommandResult> ResumeAsync(CommandContext context) =>
        context.Commands.ResumeAsync(context.Queue, context.Consumer);

    private static async Task<CommandResult> RemoveConsumerAsync(CommandContext context)
    {
        await context.OperatorClient.RemoveConsumerAsync(context.Queue, context.Consumer, context[Skip]);
        return new CommandResult($"Removed {context.Consumer}.");
    }

    /// <summary>The dead letters' ids that were given, or null for <c>--all</c>.</summary>
    private static string[]? SelectedIds(CommandContext context)
    {
        var ids = context[DeadIds];
        if (context[All] && ids.Length == 0)
            return null;
        if (context[All] || ids.Length == 0)
            throw new MqException(MqError.Invalid, "Give either the ids that 'mq dead' lists, or --all.");
        return ids;
    }
}
