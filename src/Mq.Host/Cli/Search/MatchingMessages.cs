using System.CommandLine;
using Mq.Client.Wire;
using Mq.Formatting;

namespace Mq.Host.Cli.Search;

/// <summary>
/// Chooses all the messages that match a command's filters, and has the user confirm their count. The command then acts
/// on exactly those, and not on any that have come to match since.
/// </summary>
internal static class MatchingMessages
{
    private static readonly Option<bool> Yes = Options.Flag("--yes", "With filters: act on all that match, unasked.");

    public static Symbol[] Symbols => [.. FilterOptions.All, Yes];

    /// <summary>Returns their ids, in the action's order, in as many lists as requests are needed.</summary>
    public static async Task<IEnumerable<BoundedList<string>>> ConfirmAsync(CommandContext context, BulkAction action)
    {
        var state = action.State;
        FilterOptions.WarnOfMissingZones(context);
        var query = FilterOptions.Read(context);
        if (query.State is { } given && given != state)
            throw Parameters.Invalid("--state", Phrases.Word(given), $"{Phrases.Word(state)} for this command");
        // The requests are many, and the command prints their sum.
        context.StopEchoingAnswers();

        var ids = await FindAsync(context, query with { State = state });
        if (ids.Count == 0)
        {
            await HostSearch.ExplainNoMatchAsync(context.StatusClient, context.Queue, query);
            return [];
        }
        var count = Phrases.Count(ids.Count, state == MessageState.Dead ? "dead letter" : "unfinished message");
        if (!context[Yes])
            Ask($"{action.Verb} {count} of queue '{context.Queue}'?");

        if (action.OldestFirst)
            ids.Reverse();
        return ids.Chunk(Limits.BatchMessages).Select(chunk => (BoundedList<string>)[.. chunk.Select(id => $"{id}")]);
    }

    private static async Task<List<MessageId>> FindAsync(CommandContext context, MessageQuery query)
    {
        var ids = new List<MessageId>();
        using var search = new HostSearch();
        await search.RunAsync(
            page => context.StatusClient.FindIdsAsync(context.Queue, query, page),
            max: long.MaxValue,
            after: null,
            ids.AddRange
        );
        return ids;
    }

    private static void Ask(string question)
    {
        if (Console.IsInputRedirected)
            throw new MqException(MqError.Invalid, $"{question} Add --yes to confirm that. Nothing was changed.");
        Console.Error.Write($"{Terminal.Escape(question)} [y/N] ");
        if (Parameters.Word(Console.ReadLine()?.Trim()) is not ("y" or "yes"))
            throw new MqException(MqError.Conflict, "Nothing was changed.");
    }
}
