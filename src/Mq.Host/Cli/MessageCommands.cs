using System.CommandLine;
using System.Text.Json;
using System.Text.Json.Serialization.Metadata;
using Mq.Client.Wire;
using Mq.Commands;
using Mq.Formatting;
using Mq.Host.Cli.Search;
using static Mq.Host.Cli.ClientCommand;

namespace Mq.Host.Cli;

/// <summary>
/// The commands that act on messages: on those whose ids are given, or on all that match some filters.
/// </summary>
internal static class MessageCommands
{
    private static readonly Argument<string[]> Ids = new("ID") { Description = "Messages' ids. Or give filters." };
    private static readonly Option<bool> All = Options.Flag("--all", "Every dead letter.");
    private static readonly Option<bool> Pending = Options.Flag(
        "--pending",
        "With --all: also cancel every unfinished message."
    );

    public static Command[] Create() =>
        [
            Define(
                "redrive",
                "Rerun the failed and blocked deliveries of dead letters.",
                [QueueArgument, Ids, All, TimeoutOption, .. MatchingMessages.Symbols],
                context => HasFilters(context) ? RedriveMatchingAsync(context) : RedriveAsync(context)
            ),
            Define(
                "retry",
                "End backoffs now. With --consumer alone, also start its breaker's next probe.",
                [QueueArgument, Ids, .. MatchingMessages.Symbols],
                context =>
                    HasFilters(context) && !HasOnlyConsumer(context) ? RetryMatchingAsync(context) : RetryAsync(context)
            ),
            Define(
                "cancel",
                "Cancel what has not finished of messages.",
                [QueueArgument, Ids, .. MatchingMessages.Symbols],
                context => HasFilters(context) ? CancelMatchingAsync(context) : CancelAsync(context)
            ),
            Define(
                "purge",
                "Discard dead letters.",
                [QueueArgument, Ids, All, Pending, .. MatchingMessages.Symbols],
                context => HasFilters(context) ? PurgeMatchingAsync(context) : PurgeAsync(context)
            ),
        ];

    private static Task<CommandResult> RedriveAsync(CommandContext context) =>
        context.Commands.RedriveAsync(context.Queue, SelectedDeadLetters(context), context.Timeout);

    private static async Task<CommandResult> RedriveMatchingAsync(CommandContext context)
    {
        var timeout = context.Timeout;
        RedriveResult total = default;
        foreach (var ids in await MatchingMessages.ConfirmAsync(context, BulkAction.Redrive))
        {
            // Once the queue has had no room in time, the rest is only counted.
            if (total.Remaining > 0)
            {
                total = total.Add(new RedriveResult(Redriven: 0, Remaining: ids.Count));
                continue;
            }
            var answer = await context.OperatorClient.RedriveAsync(context.Queue, new() { Ids = ids }, timeout);
            total = total.Add(answer.ToResult());
        }
        PrintIfJson(context, RedriveAnswer.Of(total), WireJson.Api.RedriveAnswer);
        return QueueCommands.ResultOfRedrive(context.Queue, total, idCount: null);
    }

    private static async Task<CommandResult> RetryAsync(CommandContext context)
    {
        var ids = context[Ids];
        var request = new RetryNowRequest
        {
            Ids = ids.Length == 0 ? null : [.. ids],
            Consumer = context[FilterOptions.Consumer],
        };
        if (!request.IsValid)
            throw new MqException(MqError.Invalid, "Give either messages' ids, or --consumer, or other filters.");

        var answer = await context.OperatorClient.RetryAsync(context.Queue, request);
        if (ids.Length > 0 && answer.Retried == 0)
        {
            const string Error = "None of these messages waits for a retry. For a dead letter, use mq redrive.";
            return new CommandResult(RetriedText(0), CommandOutcome.Failed, Error);
        }
        return new CommandResult(RetriedText(answer.Retried));
    }

    private static async Task<CommandResult> RetryMatchingAsync(CommandContext context)
    {
        var retried = 0;
        foreach (var ids in await MatchingMessages.ConfirmAsync(context, BulkAction.Retry))
            retried += (await context.OperatorClient.RetryAsync(context.Queue, new() { Ids = ids })).Retried;
        PrintIfJson(context, new RetryAnswer(retried), WireJson.Api.RetryAnswer);
        return new CommandResult(RetriedText(retried));
    }

    private static async Task<CommandResult> CancelAsync(CommandContext context)
    {
        var ids = context[Ids].Distinct().ToList();
        Require.That(ids.Count > 0, "Give either messages' ids, or filters.");
        if (ids is [var id])
        {
            // This route says why a message cannot be cancelled.
            await context.OperatorClient.CancelAsync(context.Queue, id);
            return new CommandResult("Cancelled.");
        }
        var answer = await context.OperatorClient.CancelAsync(context.Queue, new CancelRequest { Ids = [.. ids] });
        if (answer.Cancelled < ids.Count)
            return new CommandResult(
                CancelledText(answer.Cancelled),
                CommandOutcome.Failed,
                "Not every id named an unfinished message."
            );
        return new CommandResult(CancelledText(answer.Cancelled));
    }

    private static async Task<CommandResult> CancelMatchingAsync(CommandContext context)
    {
        var cancelled = 0;
        foreach (var ids in await MatchingMessages.ConfirmAsync(context, BulkAction.Cancel))
        {
            var answer = await context.OperatorClient.CancelAsync(context.Queue, new CancelRequest { Ids = ids });
            cancelled += answer.Cancelled;
        }
        PrintIfJson(context, new CancelAnswer(cancelled), WireJson.Api.CancelAnswer);
        return new CommandResult(CancelledText(cancelled));
    }

    private static async Task<CommandResult> PurgeAsync(CommandContext context)
    {
        var selection = SelectionRequest.Of(SelectedDeadLetters(context));
        selection.Pending = context[Pending];

        var answer = await context.OperatorClient.PurgeAsync(context.Queue, selection);
        if (answer.Purged < context[Ids].Distinct().Count())
        {
            var error = $"Not every id named a dead letter. See: mq dead {context.Queue}";
            return new CommandResult(PurgedText(answer.Purged), CommandOutcome.Failed, error);
        }
        return new CommandResult(PurgedText(answer.Purged));
    }

    private static async Task<CommandResult> PurgeMatchingAsync(CommandContext context)
    {
        Require.That(
            !context[Pending],
            "--pending goes with --all. To end unfinished messages that match, cancel them."
        );
        var purged = 0;
        foreach (var ids in await MatchingMessages.ConfirmAsync(context, BulkAction.Purge))
            purged += (await context.OperatorClient.PurgeAsync(context.Queue, new() { Ids = ids })).Purged;
        PrintIfJson(context, new PurgeAnswer(purged), WireJson.Api.PurgeAnswer);
        return new CommandResult(PurgedText(purged));
    }

    private static string RetriedText(int count) => $"Ended {Phrases.Count(count, "backoff")}.";

    private static string CancelledText(int count) => $"Cancelled {Phrases.Count(count, "message")}.";

    private static string PurgedText(int count) => $"Purged {Phrases.Count(count, "message")}.";

    private static void PrintIfJson<T>(CommandContext context, T answer, JsonTypeInfo<T> type)
    {
        if (context.Json)
            Console.Out.WriteLine(JsonSerializer.Serialize(answer, type));
    }

    private static bool HasFilters(CommandContext context)
    {
        if (!FilterOptions.AreGiven(context))
            return false;
        Require.That(context[Ids].Length == 0, "Give either messages' ids or filters, and not both.");
        Require.That(!context[All], "Give either --all or filters, and not both.");
        return true;
    }

    private static bool HasOnlyConsumer(CommandContext context) =>
        FilterOptions.Read(context) with { Consumer = null } == new MessageQuery();

    /// <summary>The ids that were given, or null for <c>--all</c>.</summary>
    private static string[]? SelectedDeadLetters(CommandContext context)
    {
        var ids = context[Ids];
        if (context[All] && ids.Length == 0)
            return null;
        if (context[All] || ids.Length == 0)
            throw new MqException(MqError.Invalid, "Give either the ids that 'mq dead' lists, or --all, or filters.");
        return ids;
    }
}
