using System.CommandLine;
using Mq.Client.Wire;
using Mq.Commands;

namespace Mq.Host.Cli;

/// <summary>Adds a pull or signal consumer to a running queue.</summary>
internal static class AddConsumerCommand
{
    private static readonly Option<string> Type = Options.Text("--type", "pull|signal", "By default pull.");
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
    private static readonly Option<string> Delay = Options.Text(
        "--delay",
        "DURATION",
        "How long each delivery waits after its dependencies."
    );
    private static readonly Option<string> Timeout = Options.Text(
        "--timeout",
        "DURATION",
        "How long a signal consumer waits for a signal."
    );
    private static readonly Option<string> Lease = Options.Text("--lease", "DURATION", "How long a worker has.");
    private static readonly Option<string> Concurrency = Options.Text("--concurrency", "N", "The most open leases.");
    private static readonly Option<string> GroupConcurrency = Options.Text(
        "--group-concurrency",
        "N",
        "The most open leases of one group."
    );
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
        ClientCommand.Define(
            "add-consumer",
            "Add or replace a pull or signal consumer.",
            [
                ClientCommand.QueueArgument,
                ClientCommand.ConsumerArgument,
                Type,
                After,
                Formerly,
                RunOn,
                Delay,
                Timeout,
                Lease,
                Concurrency,
                GroupConcurrency,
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

    private static async Task<CommandResult> RunAsync(CommandContext context)
    {
        var filter = FilterOf(context);
        var breaker = BreakerOf(context);
        var dependencies = context[After].SelectMany(names => names.Split(',', StringSplitOptions.TrimEntries));
        var formerNames = context[Formerly];
        var request = new ConsumerRequest
        {
            Type = context[Type],
            After = [.. dependencies],
            Formerly = formerNames.Length == 0 ? null : [.. formerNames],
            RunOn = context[RunOn],
            Delay = context[Delay],
            Timeout = context[Timeout],
            Lease = context[Lease],
            Concurrency = PositiveNumber("concurrency", context[Concurrency]),
            GroupConcurrency = PositiveNumber("--group-concurrency", context[GroupConcurrency]),
            Rate = context[Rate],
            Order = context[Order],
            Retry = RetryOf(context),
            Breaker = breaker,
            Filter = filter,
        };
        await context.OperatorClient.AddConsumerAsync(context.Queue, context.Consumer, request);
        return new CommandResult($"Added {context.Consumer}.");
    }

    private static FilterRequest? FilterOf(CommandContext context)
    {
        var filter = new FilterRequest(
            StartsWith: context[StartsWith],
            Contains: context[Contains],
            Regex: context[Regex],
            Headers: context[Header].Length == 0 ? null : context.Pairs(Header),
            Json: context[Where],
            IgnoreCase: context[IgnoreCase]
        );
        var hasNoCondition = filter is { StartsWith: null, Contains: null, Regex: null, Headers: null, Json: null };
        return hasNoCondition ? null : filter;
    }

    private static BreakerRequest? BreakerOf(CommandContext context)
    {
        var failures = PositiveNumber("--breaker-failures", context[BreakerFailures]);
        var maxPause = context[BreakerMaxPause];
        if (failures is null && maxPause is null)
            return null;
        return new BreakerRequest(failures, maxPause, OnlyOutages: null);
    }

    private static RetryRequest? RetryOf(CommandContext context)
    {
        var attempts = PositiveNumber("attempts", context[Attempts]);
        var retry = new RetryRequest(attempts, context[Backoff], context[MaxBackoff]);
        return retry is { Attempts: null, Backoff: null, MaxBackoff: null } ? null : retry;
    }

    private static int? PositiveNumber(string name, string? text) =>
        Parameters.Number(name, text, min: 1, max: int.MaxValue);
}
