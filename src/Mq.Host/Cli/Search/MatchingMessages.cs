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

    /// <summary>Returns their ids, oldest first, in as many lists as requests are needed.</summary>
    /// <param name="context">The command, with its filters.</param>
    /// <param name="verb">What is to be done, such as "Cancel".</param>
    /// <param name="state">The only state in which that can be done.</param>
    public static async Task<IEnumerable<BoundedList<string>>> ConfirmAsync(
        CommandContext context,
        string verb,
        MessageState state
    )
    {
        var query = FilterOptions.Read(context);
        if (query.State is { } given && given != state)
            throw Parameters.Invalid("--state", Phrases.Word(given), $"{Phrases.Word(state)} for this command");
        // The requests are many, and the command prints their sum.
        context.StopEchoingAnswers();

        var ids = await FindAsync(context, query with { State = state });
        if (ids.Count == 0)
        {
            await HostSearch.RequireKnownConsumerAsync(context.StatusClient, context.Queue, query);
            return [];
        }
        var count = Phrases.Count(ids.Count, state == MessageState.Dead ? "dead letter" : "unfinished message");
        if (!context[Yes])
            Ask($"{verb} {count} of queue '{context.Queue}'?");

        // A redrive keeps the order in which it is given its messages.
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
