using System.CommandLine;
using Mq.Client.Wire;

namespace Mq.Host.Cli.Search;

/// <summary>
/// The options that choose messages, for <c>mq list</c> and for the commands that act on all that match.
/// </summary>
internal static class FilterOptions
{
    public static readonly Option<string> Consumer = Options.Text(
        "--consumer",
        "CONSUMER",
        "Has an unfinished or failed delivery there, or one as --delivery says."
    );

    private static readonly Option<string> State = Options.Text(
        "--state",
        "STATE",
        $"One of: {string.Join(", ", SearchParameters.StateWords)}."
    );
    private static readonly Option<string> Delivery = Options.Text(
        "--delivery",
        "CONDITION",
        $"Has a delivery that is one of: {string.Join(", ", SearchParameters.DeliveryWords)}."
    );
    private static readonly Option<string> Error = Options.Text(
        "--error",
        "TEXT",
        "Failed with this whole error, apart from its numbers and ids."
    );
    private static readonly Option<string> Key = Options.Text("--key", "KEY", "Has this key.");
    private static readonly Option<string> Group = Options.Text("--group", "GROUP", "Is of this group.");
    private static readonly Option<string[]> Header = Options.Texts(
        "--header",
        "NAME=VALUE",
        "Has this header. It can be repeated."
    );
    private static readonly Option<string> Contains = Options.Text(
        "--contains",
        "TEXT",
        "Has this text in its body, in any case."
    );
    private static readonly Option<string> Since = Options.Text(
        "--since",
        "TIME",
        "Was accepted at or after this time, or within this duration."
    );
    private static readonly Option<string> Until = Options.Text(
        "--until",
        "TIME",
        "Was accepted before this time, or longer ago than this duration."
    );

    public static Symbol[] All => [State, Consumer, Delivery, Error, Key, Group, Header, Contains, Since, Until];

    public static MessageQuery Read(CommandContext context)
    {
        var headers = context.Pairs(Header);
        var query = new MessageQuery
        {
            State = SearchParameters.State(context[State]),
            Consumer = context[Consumer],
            Delivery = SearchParameters.Delivery(context[Delivery]),
            Error = context[Error],
            Key = context[Key],
            Group = context[Group],
            Headers = headers.Count > 0 ? headers : null,
            Contains = context[Contains],
            Since = Parameters.Since(context[Since]),
            Until = Parameters.Until(context[Until]),
        };
        query.Check();
        return query;
    }

    public static void WarnOfMissingZones(CommandContext context)
    {
        context.WarnOfMissingZone(Since);
        context.WarnOfMissingZone(Until);
    }

    public static bool AreGiven(CommandContext context) => Read(context) != new MessageQuery();
}
