using System.CommandLine;
using Mq.Client;
using Mq.Client.Wire;
using Mq.Commands;
using Mq.Formatting;

namespace Mq.Host.Cli;

/// <summary>The commands that look at a queue and control its flow.</summary>
internal static class OperatorCommands
{
    private static readonly Argument<string> Id = new("ID") { Description = "The message's id." };
    private static readonly Argument<string[]> Ids = new("ID") { Description = "Dead letters' ids." };
    private static readonly Option<bool> All = Options.Flag("--all", "Every dead letter.");
    private static readonly Option<bool> Pending = Options.Flag(
        "--pending",
        "With --all: also cancel every unfinished message."
    );
    private static readonly Option<string> Max = Options.Text("--max", "N", "List at most this many: 100 by default.");
    private static readonly Option<string> After = Options.Text("--after", "ID", "Start behind this dead letter.");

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

    public static Command[] Create()
    {
        var (queue, consumer) = (Call.QueueArgument, Call.ConsumerArgument);
        return
        [
            Call.Define(
                "show",
                "Show a message's deliveries, its history, and what it is waiting for.",
                [queue, Id],
                call => call.Commands.ShowAsync(call.Queue, call[Id])
            ),
            Call.Define("dead", "List dead letters with their errors.", [queue, Max, After], call =>
                call.Commands.DeadAsync(call.Queue, Parameters.Max(call[Max]) ?? 100, call[After])
            ),
            Call.Define(
                "redrive",
                "Rerun the failed and blocked deliveries of dead letters.",
                [queue, Ids, All, Call.TimeoutOption],
                call => call.Commands.RedriveAsync(call.Queue, Chosen(call), call.Timeout)
            ),
            Call.Define("retry", "End backoffs now.", [queue, RetryIds, RetryConsumer], RetryAsync),
            Call.Define("cancel", "Cancel what has not finished of a message.", [queue, Id], CancelAsync),
            Call.Define("purge", "Discard dead letters.", [queue, Ids, All, Pending], PurgeAsync),
            Call.Define("pause", "Stop a consumer from starting deliveries.", [queue, consumer], call =>
                call.Commands.PauseAsync(call.Queue, call.Consumer)
            ),
            Call.Define("resume", "Let a paused consumer go on.", [queue, consumer], call =>
                call.Commands.ResumeAsync(call.Queue, call.Consumer)
            ),
            Call.Define(
                "remove-consumer",
                "Remove a consumer and end its unfinished deliveries.",
                [queue, consumer, Skip],
                RemoveAsync
            ),
        ];
    }

    private static string[]? Chosen(Call call) =>
        (call[Ids], call[All]) switch
        {
            ([], true) => null,
            ([_, ..] ids, false) => ids,
            _ => throw new MqException(MqError.Invalid, "Give either the ids that 'mq dead' lists, or --all."),
        };

    private static async Task<CommandResult> CancelAsync(Call call)
    {
        await call.Host.SendAsync(HttpMethod.Delete, ApiRoute.To(call.Queue, "messages", call[Id]));
        return new CommandResult("Cancelled.");
    }

    private static async Task<CommandResult> RetryAsync(Call call)
    {
        var request = new RetryNowRequest
        {
            Ids = call[RetryIds] is [] ? null : [.. call[RetryIds]],
            Consumer = call[RetryConsumer],
        };
        if (!request.NamesOneKind)
            throw new MqException(MqError.Invalid, "Give either messages' ids, or --consumer.");
        var body = HostConnection.Json(request, WireJson.Api.RetryNowRequest);
        var answer = await call.Host.AskAsync(
            HttpMethod.Post,
            ApiRoute.To(call.Queue, "retry"),
            WireJson.Api.RetryAnswer,
            body
        );
        var output = $"Ended {Phrases.Count(answer.Retried, "backoff")}.";
        return request.Ids is not null && answer.Retried == 0
            ? new CommandResult(
                output,
                CommandOutcome.Failed,
                "None of these messages waits for a retry. For a dead letter, use mq redrive."
            )
            : new CommandResult(output);
    }

    private static async Task<CommandResult> PurgeAsync(Call call)
    {
        var selection = new SelectionRequest
        {
            Ids = Chosen(call) is { } ids ? [.. ids] : null,
            All = call[All],
            Pending = call[Pending],
        };
        var body = HostConnection.Json(selection, WireJson.Api.SelectionRequest);
        var answer = await call.Host.AskAsync(
            HttpMethod.Post,
            ApiRoute.To(call.Queue, "purge"),
            WireJson.Api.PurgeAnswer,
            body
        );
        var output = $"Purged {Phrases.Count(answer.Purged, "message")}.";
        return call[Ids].Distinct().Count() > answer.Purged
            ? new CommandResult(
                output,
                CommandOutcome.Failed,
                $"Not every id named a dead letter. See: mq dead {call.Queue}"
            )
            : new CommandResult(output);
    }

    private static async Task<CommandResult> RemoveAsync(Call call)
    {
        await call.Host.SendAsync(
            HttpMethod.Delete,
            ApiRoute.To(call.Queue, "consumers", call.Consumer).With("skip", call[Skip] ? "true" : null)
        );
        return new CommandResult($"Removed {call.Consumer}.");
    }
}
