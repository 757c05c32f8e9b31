using System.CommandLine;
using Mq.Commands;

namespace Mq.Host.Cli;

/// <summary>Declares the commands that talk to a running host, and the arguments and options that they share.</summary>
internal static class ClientCommand
{
    public static readonly Argument<string> QueueArgument = new("QUEUE") { Description = "The queue's name." };
    public static readonly Argument<string> ConsumerArgument = new("CONSUMER") { Description = "The consumer's name." };
    public static readonly Option<string> TimeoutOption = Options.Text(
        "--timeout",
        "DURATION",
        "How long to wait: 30s by default, 0s for not at all, or forever."
    );
    public static readonly Option<string> UrlOption = Options.Text(
        "--url",
        "URL",
        "The host. By default MQ_URL, or http://127.0.0.1:7070."
    );
    public static readonly Option<string> TokenOption = Options.Text(
        "--token-file",
        "FILE",
        "A file with the host's token. By default the token is in MQ_TOKEN."
    );
    public static readonly Option<bool> JsonOption = Options.Flag("--json", "Print the host's answer as JSON.");

    /// <summary>Declares a command with its own arguments and options, and adds those that every client has.</summary>
    public static Command Define(
        string name,
        string description,
        Symbol[] symbols,
        Func<CommandContext, Task<CommandResult>> run
    )
    {
        var command = new Command(name, description);
        foreach (var symbol in symbols)
        {
            if (symbol is Argument argument)
                command.Add(argument);
            else
                command.Add((Option)symbol);
        }
        command.Add(UrlOption);
        command.Add(TokenOption);
        command.Add(JsonOption);
        command.SetAction((parsed, _) => RunAsync(parsed, run));
        return command;
    }

    private static async Task<int> RunAsync(ParseResult parsed, Func<CommandContext, Task<CommandResult>> run)
    {
        using var context = new CommandContext(parsed);
        var result = await run(context);
        // With --json, the host's answers have been printed in place of the output.
        if (context.Json)
            result = result with { Output = "" };
        return CommandLine.Report(result);
    }
}
