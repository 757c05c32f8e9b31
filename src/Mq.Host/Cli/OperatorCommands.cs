using System.CommandLine;
using Mq.Client.Wire;
using Mq.Commands;
using static Mq.Host.Cli.ClientCommand;

namespace Mq.Host.Cli;

/// <summary>The commands that look at a queue and control its flow.</summary>
internal static class OperatorCommands
{
    private static readonly Argument<string> Id = new("ID") { Description = "The message's id." };
    private static readonly Option<string> Max = Options.Text("--max", "N", "List at most this many: 100 by default.");
    private static readonly Option<string> After = Options.Text("--after", "ID", "Start after this dead letter.");
    private static readonly Option<bool> Skip = Options.Flag(
        "--skip",
        "Let its dependents go on without it. Otherwise their messages end dead."
    );

    public static Command[] Create() =>
        [
            Define(
                "show",
                "Show a message's deliveries, its history, and what it is waiting for.",
                [QueueArgument, Id],
                ShowAsync
            ),
            Define("dead", "List dead letters with their errors.", [QueueArgument, Max, After], DeadAsync),
            Define("pause", "Stop a consumer from starting deliveries.", [QueueArgument, ConsumerArgument], PauseAsync),
            Define("resume", "Let a paused consumer go on.", [QueueArgument, ConsumerArgument], ResumeAsync),
            Define(
                "remove-consumer",
                "Remove a consumer and end its unfinished deliveries.",
                [QueueArgument, ConsumerArgument, Skip],
                RemoveConsumerAsync
            ),
        ];

    private static Task<CommandResult> ShowAsync(CommandContext context) =>
        context.Commands.ShowAsync(context.Queue, context[Id]);

    private static Task<CommandResult> DeadAsync(CommandContext context)
    {
        var max = Parameters.Max(context[Max]) ?? Parameters.DefaultPageSize;
        return context.Commands.DeadAsync(context.Queue, max, context[After]);
    }

    private static Task<CommandResult> PauseAsync(CommandContext context) =>
        context.Commands.PauseAsync(context.Queue, context.Consumer);

    private static Task<CommandResult> ResumeAsync(CommandContext context) =>
        context.Commands.ResumeAsync(context.Queue, context.Consumer);

    private static async Task<CommandResult> RemoveConsumerAsync(CommandContext context)
    {
        await context.OperatorClient.RemoveConsumerAsync(context.Queue, context.Consumer, context[Skip]);
        return new CommandResult($"Removed {context.Consumer}.");
    }
}
