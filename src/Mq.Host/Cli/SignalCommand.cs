using System.CommandLine;
using Mq.Commands;

namespace Mq.Host.Cli;

/// <summary>Approves or rejects a message at a signal consumer.</summary>
internal static class SignalCommand
{
    private static readonly Argument<string> Id = new("ID")
    {
        Description = "The message's id.",
        Arity = ArgumentArity.ZeroOrOne,
    };
    private static readonly Option<string> Key = Options.Text(
        "--key",
        "KEY",
        "In place of an id: this key's oldest message that has had no signal."
    );
    private static readonly Option<string> Result = Options.Text(
        "--result",
        "TEXT",
        "What the consumer's dependents get."
    );
    private static readonly Option<string> Error = Options.Text("--error", "TEXT", "Reject it, for this reason.");
    private static readonly Option<string> By = Options.Text("--by", "NAME", "Who decided, for the history.");

    public static Command Create() =>
        ClientCommand.Define(
            "signal",
            "Approve a message at a signal consumer, or reject it.",
            [ClientCommand.QueueArgument, ClientCommand.ConsumerArgument, Id, Key, Result, Error, By],
            RunAsync
        );

    private static Task<CommandResult> RunAsync(CommandContext context)
    {
        var signal = new Signal
        {
            Result = context[Result],
            Error = context[Error],
            By = context[By],
        };
        return context.Commands.SignalAsync(
            context.Queue,
            context.Consumer,
            context.Optional(Id),
            context[Key],
            signal
        );
    }
}
