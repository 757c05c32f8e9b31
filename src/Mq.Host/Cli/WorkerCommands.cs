using System.CommandLine;
using Mq.Client.Wire;
using Mq.Commands;
using Mq.Formatting;
using static Mq.Host.Cli.ClientCommand;

namespace Mq.Host.Cli;

/// <summary>The commands with which a script is a pull consumer's worker.</summary>
internal static class WorkerCommands
{
    private static readonly Argument<string[]> Leases = new("LEASE")
    {
        Description = "Leases from take.",
        Arity = ArgumentArity.OneOrMore,
    };
    private static readonly Option<string> Max = Options.Text(
        "--max",
        "N",
        "At most this many deliveries: 1 by default."
    );
    private static readonly Option<string> Result = Options.Text(
        "--result",
        "TEXT",
        "Stored, and handed to dependents."
    );
    private static readonly Option<string> Error = Options.Text("--error", "TEXT", "Why it failed, for the audit log.");
    private static readonly Option<bool> Permanent = Options.Flag("--permanent", "No attempt follows.");
    private static readonly Option<string> RetryAfter = Options.Text(
        "--retry-after",
        "DURATION",
        "In place of the backoff."
    );

    private static readonly Option<string> PostponeFor = new("--retry-after")
    {
        HelpName = "DURATION",
        Description = "How long until it is ready again.",
        Required = true,
    };

    public static Command[] Create() =>
        [
            Define(
                "take",
                "Lease deliveries, and print LEASE, ID and BODY for each.",
                [QueueArgument, ConsumerArgument, Max, TimeoutOption],
                TakeAsync
            ),
            Define(
                "peek",
                "Print ID and BODY of the deliveries that would be taken next.",
                [QueueArgument, ConsumerArgument, Max],
                PeekAsync
            ),
            Define("ack", "Record a success.", [QueueArgument, ConsumerArgument, Leases, Result], AckAsync),
            Define(
                "nack",
                "Record a failed attempt.",
                [QueueArgument, ConsumerArgument, Leases, Error, Permanent, RetryAfter],
                NackAsync
            ),
            Define(
                "postpone",
                "Hand deliveries back for a time, using no attempt.",
                [QueueArgument, ConsumerArgument, Leases, PostponeFor],
                PostponeAsync
            ),
            Define("renew", "Start a lease's time again.", [QueueArgument, ConsumerArgument, Leases], RenewAsync),
        ];

    private static async Task<CommandResult> TakeAsync(CommandContext context)
    {
        var timeout = context.Timeout;
        var answer = await context.WorkerClient.TakeAsync(context[Max], timeout);
        var lines = answer.Deliveries.Select(taken => $"{taken.Lease}\t{taken.Id}\t{BodyOf(taken)}").ToList();
        if (lines.Count == 0)
        {
            var error = $"No delivery was ready within {Parameters.Format(timeout)}. Take again, or raise --timeout.";
            return new CommandResult("", CommandOutcome.TimedOut, error);
        }
        return new CommandResult(string.Join('\n', lines));
    }

    private static async Task<CommandResult> PeekAsync(CommandContext context)
    {
        var answer = await context.WorkerClient.PeekAsync(context[Max]);
        var lines = answer.Deliveries.Select(delivery => $"{delivery.Id}\t{BodyOf(delivery)}");
        return new CommandResult(string.Join('\n', lines));
    }

    private static async Task<CommandResult> AckAsync(CommandContext context)
    {
        var items = context[Leases].Select(lease => new LeaseItem { Lease = lease, Result = context[Result] });
        return ResultOf(await context.WorkerClient.AckAsync(items));
    }

    private static async Task<CommandResult> NackAsync(CommandContext context)
    {
        var leases = context[Leases];
        var items = leases.Select(lease => new LeaseItem
        {
            Lease = lease,
            Error = context[Error],
            Permanent = context[Permanent],
            RetryAfter = context[RetryAfter],
        });
        return ResultOf(await context.WorkerClient.NackAsync(items));
    }

    private static async Task<CommandResult> PostponeAsync(CommandContext context)
    {
        var items = context[Leases].Select(lease => new LeaseItem { Lease = lease, RetryAfter = context[PostponeFor] });
        return ResultOf(await context.WorkerClient.PostponeAsync(items));
    }

    private static async Task<CommandResult> RenewAsync(CommandContext context)
    {
        var items = context[Leases].Select(lease => new LeaseItem { Lease = lease });
        return ResultOf(await context.WorkerClient.RenewAsync(items));
    }

    private static CommandResult ResultOf(LeasesAnswer answer)
    {
        if (answer.Stale.Count == 0)
            return new CommandResult("");
        var error =
            $"These leases have expired or ended, and changed nothing: {string.Join(", ", answer.Stale)}. "
            + "Renew sooner, or raise the consumer's lease.";
        return new CommandResult("", CommandOutcome.Failed, error);
    }

    private static string BodyOf(TakenDelivery delivery)
    {
        if (delivery.Body is { } text)
            return Terminal.Escape(text);
        return "base64:" + Convert.ToBase64String(delivery.BodyBase64!);
    }
}
