using System.CommandLine;
using Mq.Client;
using Mq.Client.Wire;
using Mq.Commands;

namespace Mq.Host.Cli;

/// <summary>Adds a pull consumer to a running queue.</summary>
internal static class AddConsumerCommand
{
    private static readonly Option<string[]> After = Options.Texts(
        "--after",
        "CONSUMER",
        "A dependency. Repeat it, or list several with commas."
    );
    private static readonly Option<string[]> Formerly = Options.Texts(
        "--formerly",
        "CONSUMER",
        "A former name, whose deliveries it takes over."
    );
    private static readonly Option<string> RunOn = Options.Text(
        "--run-on",
        "success|failure|any",
        "Which outcomes of its dependencies start it."
    );
    private static readonly Option<string> Lease = Options.Text("--lease", "DURATION", "How long a worker has.");
    private static readonly Option<string> Concurrency = Options.Text("--concurrency", "N", "The most open leases.");
    private static readonly Option<string> Rate = Options.Text("--rate", "N/PERIOD", "Such as 50/s.");
    private static readonly Option<string> Order = Options.Text("--order", "strict", "Treat all messages as one key.");
    private static readonly Option<string> Attempts = Options.Text("--attempts", "N", "Attempts in all.");
    private static readonly Option<string> Backoff = Options.Text(
        "--backoff",
        "DURATION",
        "The first wait before a retry."
    );
    private static readonly Option<string> MaxBackoff = Options.Text(
        "--max-backoff",
        "DURATION",
        "The longest wait before a retry."
    );
    private static readonly Option<string> BreakerFailures = Options.Text(
        "--breaker-failures",
        "N",
        "Give it a breaker that opens after so many failures in a row."
    );
    private static readonly Option<string> BreakerMaxPause = Options.Text(
        "--breaker-max-pause",
        "DURATION",
        "Give it a breaker with this longest pause between probes."
    );
    private static readonly Option<string> StartsWith = Options.Text(
        "--starts-with",
        "TEXT",
        "Filter: the body starts with this."
    );
    private static readonly Option<string> Contains = Options.Text(
        "--contains",
        "TEXT",
        "Filter: the body contains this."
    );
    private static readonly Option<string> Regex = Options.Text("--regex", "PATTERN", "Filter: the body matches this.");
    private static readonly Option<string[]> Header = Options.Texts(
        "--header",
        "NAME=VALUE",
        "Filter: the message has this header."
    );
    private static readonly Option<string> Where = Options.Text(
        "--where",
        "EXPRESSION",
        "Filter: a JSON expression such as '@.total > 0'."
    );
    private static readonly Option<bool> IgnoreCase = Options.Flag("--ignore-case", "For every filter but --where.");

    public static Command Create() =>
        Call.Define(
            "add-consumer",
            "Add or replace a pull consumer.",
            [
                Call.QueueArgument,
                Call.ConsumerArgument,
                After,
                Formerly,
                RunOn,
                Lease,
                Concurrency,
                Rate,
                Order,
                Attempts,
                Backoff,
                MaxBackoff,
                BreakerFailures,
                BreakerMaxPause,
                StartsWith,
                Contains,
                Regex,
                Header,
                Where,
                IgnoreCase,
            ],
            RunAsync
        );

    private static async Task<CommandResult> RunAsync(Call call)
    {
        var filter = new FilterRequest(
            call[StartsWith],
            call[Contains],
            call[Regex],
            call[Header] is [] ? null : call.Pairs(Header),
            call[Where],
            call[IgnoreCase]
        );
        var breaker = new BreakerRequest(
            Parameters.Number("--breaker-failures", call[BreakerFailures], 1, int.MaxValue),
            call[BreakerMaxPause],
            OnlyOutages: null
        );
        var consumer = new ConsumerRequest
        {
            After = [.. call[After].SelectMany(names => names.Split(',', StringSplitOptions.TrimEntries))],
            Formerly = call[Formerly] is [] ? null : [.. call[Formerly]],
            Breaker = breaker is { Failures: null, MaxPause: null } ? null : breaker,
            RunOn = call[RunOn],
            Lease = call[Lease],
            Concurrency = Parameters.Number("concurrency", call[Concurrency], 1, int.MaxValue),
            Rate = call[Rate],
            Order = call[Order],
            Retry = new RetryRequest(
                Parameters.Number("attempts", call[Attempts], 1, int.MaxValue),
                call[Backoff],
                call[MaxBackoff]
            ),
            Filter = filter is (null, null, null, null, null, _) ? null : filter,
        };
        await call.Host.SendAsync(
            HttpMethod.Put,
            ApiRoute.To(call.Queue, "consumers", call.Consumer),
            HostConnection.Json(consumer, WireJson.Api.ConsumerRequest)
        );
        return new CommandResult($"Added {call.Consumer}.");
    }
}
