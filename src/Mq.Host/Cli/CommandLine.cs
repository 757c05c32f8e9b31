using System.CommandLine;
using System.CommandLine.Invocation;
using System.CommandLine.Parsing;
using Mq.Commands;
using Mq.Formatting;
using Mq.Host.Cli.Status;
using CommandResult = Mq.Commands.CommandResult;

namespace Mq.Host.Cli;

/// <summary>Parses the arguments, runs one command, and turns every failure into one line and an exit code.</summary>
internal static class CommandLine
{
    public static async Task<int> RunAsync(string[] arguments)
    {
        try
        {
            var root = new RootCommand("A bounded, durable message queue whose consumers can depend on each other.");
            foreach (var command in Commands(arguments.FirstOrDefault()))
                root.Add(command);
            // Text that starts with @ is a message or a filter, not the name of a file of arguments.
            var parsed = root.Parse(
                arguments is [] ? ["--help"] : arguments,
                new ParserConfiguration { ResponseFileTokenReplacer = null }
            );
            if (Misuse(parsed) is { } misuse)
                return Fail(
                    CommandOutcome.BadUsage,
                    $"{misuse} See: mq {(parsed.CommandResult.Command == root ? "" : parsed.CommandResult.Command.Name + " ")}--help"
                );
            return await parsed.InvokeAsync(
                new InvocationConfiguration { EnableDefaultExceptionHandler = false, ProcessTerminationTimeout = null }
            );
        }
        catch (MqException e)
        {
            return Report(CommandResult.Of(e));
        }
        catch (ConfigException e)
        {
            return Fail(CommandOutcome.BadUsage, e.Message);
        }
        catch (Exception e)
        {
            return Fail(
                CommandOutcome.Failed,
                e is IOException or UnauthorizedAccessException
                    ? e.Message
                    : $"Unexpected {e.GetType().Name}: {e.Message}"
            );
        }
    }

    public static int Report(CommandResult result)
    {
        if (result.Output.Length > 0)
            Console.Out.WriteLine(result.Output);
        return result.Error is null ? (int)result.Outcome : Fail(result.Outcome, result.Error);
    }

    // Scripts run send in loops, so it does not pay for setting up the others.
    private static IEnumerable<Command> Commands(string? name) =>
        name == "send" ? new[] { SendCommand.Create() } : All();

    private static List<Command> All() =>
        [
            RunCommand.Create(),
            CheckCommand.Create(),
            SendCommand.Create(),
            StatusCommand.Create(),
            .. OperatorCommands.Create(),
            AuditCommand.Create(),
            .. WorkerCommands.Create(),
            AddConsumerCommand.Create(),
            BackupCommand.Create(),
            MigrateCommand.Create(),
        ];

    private static string? Misuse(ParseResult parsed)
    {
        // Help and the version are shown whatever else was typed.
        if (parsed.Action is not ParseErrorAction && parsed.Action != parsed.CommandResult.Command.Action)
            return null;
        // The parser would take a misspelt option for an argument, and so publish it.
        var values = parsed
            .CommandResult.Children.OfType<OptionResult>()
            .SelectMany(option => option.Tokens)
            .ToHashSet(ReferenceEqualityComparer.Instance);
        var stray = parsed
            .Tokens.TakeWhile(token => token.Type != TokenType.DoubleDash)
            .FirstOrDefault(token =>
                token.Type == TokenType.Argument && LooksLikeOption(token.Value) && !values.Contains(token)
            );
        return stray is not null ? $"There is no option {stray.Value}. If it is meant as text, put -- before it."
            : parsed.UnmatchedTokens is [var extra, ..] ? $"'{extra}' is not expected here."
            : parsed.Errors is [var error, ..] ? error.Message
            : null;
    }

    private static bool LooksLikeOption(string text) =>
        text.StartsWith('-') && text.TrimStart('-') is [var first, ..] && char.IsAsciiLetter(first);

    private static int Fail(CommandOutcome outcome, string message)
    {
        Console.Error.WriteLine("mq: " + Terminal.Escape(message));
        return (int)outcome;
    }
}
