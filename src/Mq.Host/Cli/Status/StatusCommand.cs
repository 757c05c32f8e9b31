using System.CommandLine;
using Mq.Commands;

namespace Mq.Host.Cli.Status;

/// <summary>Shows the queues once, or live.</summary>
internal static class StatusCommand
{
    private static readonly Argument<string> OptionalQueue = new("QUEUE")
    {
        Description = "The queue's name. Without it, all.",
        Arity = ArgumentArity.ZeroOrOne,
    };
    private static readonly Option<bool> Watch = Options.Flag("--watch", "Show it again each second, until Ctrl-C.");

    public static Command Create() =>
        ClientCommand.Define(
            "status",
            "Show depth, rates and each consumer's counts.",
            [OptionalQueue, Watch],
            RunAsync
        );

    private static async Task<CommandResult> RunAsync(CommandContext context)
    {
        var queue = context.Optional(OptionalQueue);
        if (context[Watch])
        {
            context.StopEchoingAnswers();
            return await StandardOutput.FollowAsync(output => new StatusWatch(context, queue, output).RunAsync());
        }
        // With --json the output is the host's one answer, so the rates are not asked for.
        if (context.Json)
            return await context.Commands.StatusAsync(queue);
        var status = await HostStatus.FetchAsync(context, queue, CancellationToken.None);
        return new CommandResult(status.ToText());
    }
}
