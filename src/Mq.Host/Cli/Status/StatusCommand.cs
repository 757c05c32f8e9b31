using System.CommandLine;
using Mq.Commands;

namespace Mq.Host.Cli.Status;

/// <summary>Shows the queues once, or live.</summary>
internal static class StatusCommand
{
    private static readonly Argument<string> AnyQueue = new("QUEUE")
    {
        Description = "The queue's name. Without it, all.",
        Arity = ArgumentArity.ZeroOrOne,
    };
    private static readonly Option<bool> Watch = Options.Flag("--watch", "Show it again each second, until Ctrl-C.");

    public static Command Create() =>
        Call.Define("status", "Show depth, rates and each consumer's counts.", [AnyQueue, Watch], RunAsync);

    private static async Task<CommandResult> RunAsync(Call call)
    {
        var queue = call.Optional(AnyQueue);
        if (call[Watch])
        {
            call.Host.Echo = null;
            return await StandardOutput.FollowAsync(output =>
                new StatusWatch(call.Host, queue, call.Json, output).RunAsync()
            );
        }
        return call.Json
            ? await call.Commands.StatusAsync(queue)
            : new CommandResult((await StatusReading.TakeAsync(call.Host, queue, default)).Text());
    }
}
