using System.CommandLine;
using System.Text.Json;
using Mq.Client.Wire;
using Mq.Commands;
using static Mq.Host.Cli.ClientCommand;

namespace Mq.Host.Cli.Search;

/// <summary><c>mq list</c>: prints the messages that match, as they are found.</summary>
internal static class ListCommand
{
    private static readonly Option<string> Max = Options.Text("--max", "N", "List at most this many: 100 by default.");
    private static readonly Option<string> After = Options.Text(
        "--after",
        "POSITION",
        "Go on where the same search stopped."
    );

    public static Command Create() =>
        Define(
            "list",
            "Find messages, unfinished and ended alike, with the newest first.",
            [QueueArgument, .. FilterOptions.All, Max, After],
            RunAsync
        );

    private static async Task<CommandResult> RunAsync(CommandContext context)
    {
        var query = FilterOptions.Read(context);
        FilterOptions.WarnOfMissingZones(context);
        var max = Parameters.Max(context[Max]) ?? Parameters.DefaultPageSize;
        // The pages are joined into one answer.
        context.StopEchoingAnswers();

        using var search = new HostSearch();
        var printed = 0;
        await search.RunAsync(
            page => context.StatusClient.FindAsync(context.Queue, query, page),
            max,
            context[After],
            messages =>
            {
                foreach (var message in messages)
                {
                    Print(message, context.Json, isFirst: printed == 0);
                    printed++;
                }
            }
        );
        // The progress bar goes before anything else is printed.
        search.Dispose();

        if (printed == 0)
            await HostSearch.ExplainNoMatchAsync(context.StatusClient, context.Queue, query);
        if (context.Json)
            PrintEndOfJson(search.Next, isEmpty: printed == 0);
        if (search.Next is not null)
            return new CommandResult($"There may be more: add --after {search.Next}");
        return new CommandResult(printed == 0 ? "No message matches." : "");
    }

    private static void Print(MessageReport message, bool asJson, bool isFirst)
    {
        if (asJson)
        {
            Console.Out.Write(isFirst ? """{"messages":[""" : ",");
            Console.Out.Write(JsonSerializer.Serialize(MessageAnswer.Of(message), WireJson.Api.MessageAnswer));
            return;
        }
        if (isFirst)
            Console.Out.WriteLine(QueueCommands.FoundHeading);
        Console.Out.WriteLine(QueueCommands.DescribeFound(message));
    }

    private static void PrintEndOfJson(string? next, bool isEmpty)
    {
        if (isEmpty)
            Console.Out.Write("""{"messages":[""");
        Console.Out.WriteLine(next is null ? "]}" : $$"""],"next":"{{JsonEncodedText.Encode(next)}}"}""");
    }
}
