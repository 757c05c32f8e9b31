using System.CommandLine;
using Mq.Client;
using Mq.Client.Wire;
using Mq.Commands;
using Mq.Formatting;

namespace Mq.Host.Cli;

/// <summary>A pull consumer's worker, for scripts.</summary>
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

    private static readonly Option<string> Postponement = new("--retry-after")
    {
        HelpName = "DURATION",
        Description = "How long until it is ready again.",
        Required = true,
    };

    public static Command[] Create()
    {
        var (queue, consumer) = (Call.QueueArgument, Call.ConsumerArgument);
        return
        [
            Call.Define(
                "take",
                "Lease deliveries, and print LEASE, ID and BODY for each.",
                [queue, consumer, Max, Call.TimeoutOption],
                TakeAsync
            ),
            Call.Define(
                "peek",
                "Print ID and BODY of the deliveries that would be taken next.",
                [queue, consumer, Max],
                PeekAsync
            ),
            Call.Define("ack", "Record a success.", [queue, consumer, Leases, Result], call =>
                SettleAsync(call, "ack", lease => new() { Lease = lease, Result = call[Result] })
            ),
            Call.Define(
                "nack",
                "Record a failed attempt.",
                [queue, consumer, Leases, Error, Permanent, RetryAfter],
                call => SettleAsync(call, "nack", lease => new()
                        {
                            Lease = lease,
                            Error = call[Error],
                            Permanent = call[Permanent],
                            RetryAfter = call[RetryAfter],
                        })
            ),
            Call.Define(
                "postpone",
                "Hand deliveries back for a time, using no attempt.",
                [queue, consumer, Leases, Postponement],
                call => SettleAsync(call, "postpone", lease => new() { Lease = lease, RetryAfter = call[Postponement] })
            ),
            Call.Define("renew", "Start a lease's time again.", [queue, consumer, Leases], call =>
                SettleAsync(call, "renew", lease => new() { Lease = lease })
            ),
        ];
    }

    private static async Task<CommandResult> TakeAsync(Call call)
    {
        var route = RouteOf(call, "take").With("max", call[Max]).Waiting(call.Timeout);
        var lines = (await call.Host.AskAsync(HttpMethod.Post, route, WireJson.Api.TakeAnswer))
            .Deliveries.Select(d => $"{d.Lease}\t{LineOf(d)}")
            .ToList();
        return lines.Count > 0
            ? new CommandResult(string.Join('\n', lines))
            : new CommandResult(
                "",
                CommandOutcome.TimedOut,
                $"No delivery was ready within {Parameters.Text(call.Timeout)}. Take again, or raise --timeout."
            );
    }

    private static async Task<CommandResult> PeekAsync(Call call)
    {
        var answer = await call.Host.AskAsync(
            HttpMethod.Get,
            RouteOf(call, "peek").With("max", call[Max]),
            WireJson.Api.TakeAnswer
        );
        return new CommandResult(string.Join('\n', answer.Deliveries.Select(LineOf)));
    }

    private static async Task<CommandResult> SettleAsync(Call call, string verb, Func<string, LeaseItem> item)
    {
        var body = HostConnection.Json(
            new LeasesRequest { Items = [.. call[Leases].Select(item)] },
            WireJson.Api.LeasesRequest
        );
        var stale = (
            await call.Host.AskAsync(HttpMethod.Post, RouteOf(call, verb), WireJson.Api.LeasesAnswer, body)
        ).Stale;
        return stale.Count == 0
            ? new CommandResult("")
            : new CommandResult(
                "",
                CommandOutcome.Failed,
                $"These leases have expired or ended, and changed nothing: {string.Join(", ", stale)}. Renew sooner, or raise the consumer's lease."
            );
    }

    private static ApiRoute RouteOf(Call call, string verb) =>
        ApiRoute.To(call.Queue, "consumers", call.Consumer, verb);

    private static string LineOf(TakenDelivery delivery) =>
        $"{delivery.Id}\t{(delivery.Body is { } text ? Terminal.Escape(text) : "base64:" + Convert.ToBase64String(delivery.BodyBase64!))}";
}
