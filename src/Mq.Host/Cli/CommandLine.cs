using System.CommandLine;
using System.CommandLine.Help;
using System.CommandLine.Invocation;
using System.CommandLine.Parsing;
using Mq.Commands;
using Mq.Formatting;
using Mq.Host.Cli.Search;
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
            var parsed = Parse(arguments);
            if (UsageErrorOf(parsed) is { } usageError)
                return Fail(CommandOutcome.BadUsage, $"{usageError} See: {HelpCommandOf(parsed)}");
            WarnOfOptionsTakenAsValues(parsed, arguments);
            var configuration = new InvocationConfiguration
            {
                EnableDefaultExceptionHandler = false,
                ProcessTerminationTimeout = null,
            };
            return await parsed.InvokeAsync(configuration);
        }
        catch (MqException e)
        {
            return Report(CommandResult.Of(e));
        }
        catch (ConfigException e)
        {
            return Fail(CommandOutcome.BadUsage, e.Message);
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException)
        {
            return Fail(CommandOutcome.Failed, e.Message);
        }
        catch (Exception e)
        {
            return Fail(CommandOutcome.Failed, $"Unexpected {e.GetType().Name}: {e.Message}");
        }
    }

    /// <summary>Prints a command's output and error, and returns its exit code.</summary>
    public static int Report(CommandResult result)
    {
        if (result.Output.Length > 0)
            Console.Out.WriteLine(result.Output);
        if (result.Error is not null)
            return Fail(result.Outcome, result.Error);
        return (int)result.Outcome;
    }

    /// <summary>Prints a line that does not change the exit code.</summary>
    public static void Warn(string message) => Console.Error.WriteLine("mq: warning: " + Terminal.Escape(message));

    private static ParseResult Parse(string[] arguments)
    {
        if (arguments.Length == 0)
            arguments = ["--help"];
        if (!LooksLikeOption(arguments[0]))
            arguments = [arguments[0].ToLowerInvariant(), .. arguments[1..]];
        var root = new RootCommand("A bounded, durable message queue whose consumers can depend on each other.");
        // "/h" can be a message or a path.
        var help = root.Options.OfType<HelpOption>().Single();
        help.Aliases.Remove("/h");
        help.Aliases.Remove("/?");
        // Scripts run send in loops, so it does not pay for setting up the other commands.
        var commands = arguments[0] == "send" ? new[] { SendCommand.Create() } : AllCommands();
        foreach (var command in commands)
            root.Add(command);
        // Text that starts with @ is a message or a filter, not the name of a file of arguments.
        return root.Parse(arguments, new ParserConfiguration { ResponseFileTokenReplacer = null });
    }

    private static Command[] AllCommands() =>
        [
            RunCommand.Create(),
            CheckCommand.Create(),
            SendCommand.Create(),
            StatusCommand.Create(),
            ListCommand.Create(),
            .. OperatorCommands.Create(),
            .. MessageCommands.Create(),
            SignalCommand.Create(),
            SchedulesCommand.Create(),
            AuditCommand.Create(),
            .. WorkerCommands.Create(),
            AddConsumerCommand.Create(),
            BackupCommand.Create(),
            MigrateCommand.Create(),
        ];

    private static string? UsageErrorOf(ParseResult parsed)
    {
        // Help and the version are shown whatever else was typed.
        var asksForHelpOrVersion =
            parsed.Action is not ParseErrorAction && parsed.Action != parsed.CommandResult.Command.Action;
        if (asksForHelpOrVersion)
            return null;
        if (UnknownCommandError(parsed) is { } unknownCommand)
            return unknownCommand;
        if (FindUnknownOption(parsed) is { } unknown)
            return UnknownOptionError(parsed.CommandResult.Command, unknown.Value);
        if (parsed.UnmatchedTokens.Count > 0)
            return $"'{parsed.UnmatchedTokens[0]}' is not expected here.";
        if (parsed.Errors.Count > 0)
            return parsed.Errors[0].Message;
        return null;
    }

    /// <summary>Without a command no option is known, so whatever else was typed is not to blame.</summary>
    private static string? UnknownCommandError(ParseResult parsed)
    {
        if (parsed.Tokens is not [{ Type: TokenType.Argument, Value: var first }, ..])
            return null;
        if (LooksLikeOption(first))
            return $"The command comes first, and options such as {NameOf(first)} after it.";
        var commands = parsed.RootCommandResult.Command.Subcommands.Select(command => command.Name);
        var hint = Spelling.Nearest(first, commands) is { } nearest ? $" Did you mean '{nearest}'?" : "";
        return $"There is no command '{first}'.{hint}";
    }

    private static string UnknownOptionError(Command command, string typed)
    {
        var name = NameOf(typed);
        var nearest = Spelling.Nearest(name, command.Options.Select(option => option.Name));
        var hint = nearest is null ? "" : $" Did you mean {nearest}?";
        return $"There is no option {name}.{hint} If it is meant as text, put -- before it.";
    }

    private static string NameOf(string option) => option.Split('=')[0];

    /// <summary>The parser would take a misspelt option for an argument, and so publish it.</summary>
    private static Token? FindUnknownOption(ParseResult parsed)
    {
        var options = parsed.CommandResult.Children.OfType<OptionResult>();
        var optionValues = options.SelectMany(option => option.Tokens).ToHashSet(ReferenceEqualityComparer.Instance);
        foreach (var token in parsed.Tokens)
        {
            if (token.Type == TokenType.DoubleDash)
                break;
            if (token.Type == TokenType.Argument && LooksLikeOption(token.Value) && !optionValues.Contains(token))
                return token;
        }
        return null;
    }

    /// <summary>
    /// With an empty variable, <c>--dedupe $ID --atomic</c> has the key "--atomic", and is not atomic.
    /// </summary>
    private static void WarnOfOptionsTakenAsValues(ParseResult parsed, string[] arguments)
    {
        var names = parsed.CommandResult.Command.Options.Select(option => option.Name).ToHashSet();
        foreach (var given in parsed.CommandResult.Children.OfType<OptionResult>())
        {
            var name = given.Option.Name;
            foreach (var value in given.Tokens.Select(token => token.Value))
            {
                if (names.Contains(value) && !arguments.Contains($"{name}={value}"))
                    Warn($"{value} is taken as the value of {name}. If that is meant, write {name}={value}.");
            }
        }
    }

    private static bool LooksLikeOption(string text)
    {
        var name = text.TrimStart('-');
        return text.StartsWith('-') && name.Length > 0 && char.IsAsciiLetter(name[0]);
    }

    private static string HelpCommandOf(ParseResult parsed)
    {
        var command = parsed.CommandResult.Command;
        return command is RootCommand ? "mq --help" : $"mq {command.Name} --help";
    }

    private static int Fail(CommandOutcome outcome, string message)
    {
        Console.Error.WriteLine("mq: " + Terminal.Escape(message));
        return (int)outcome;
    }
}
