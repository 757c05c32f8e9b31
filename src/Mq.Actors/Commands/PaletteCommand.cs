using System.Net;
using Akka.Configuration;

namespace Mq.Commands;

/// <summary>One of <see cref="QueueCommands"/>, for a console that hands over pairs of switch and value.</summary>
internal sealed record PaletteCommand(
    string Name,
    string Description,
    IReadOnlyList<CommandSwitch> Takes,
    Func<QueueCommands, Switches, Task<CommandResult>> Call
)
{
    private static readonly CommandSwitch Queue = new("-q", "queue", "The queue's name.", Required: true);
    private static readonly CommandSwitch AnyQueue = Queue with
    {
        Description = "The queue's name. Without it, all.",
        Required = false,
    };
    private static readonly CommandSwitch Consumer = new("-c", "consumer", "The consumer's name.", Required: true);
    private static readonly CommandSwitch Body = new("-m", "message", "The message's text.", Required: true);
    private static readonly CommandSwitch Key = new("-k", "key", "Messages with one key keep their order.");
    private static readonly CommandSwitch Dedupe = new("-d", "dedupe", "A repeat of this stores nothing.");
    private static readonly CommandSwitch Priority = new("-p", "priority", "0 to 9; 9 starts first.");
    private static readonly CommandSwitch Wait = new(
        "-w",
        "wait",
        "How far the message must get: accepted, received or processed."
    );
    private static readonly CommandSwitch Timeout = new("-t", "timeout", "How long to wait: 30s by default.");
    private static readonly CommandSwitch Id = new("-i", "id", "The message's id.", Required: true);
    private static readonly CommandSwitch Ids = Id with
    {
        Description = "A dead letter's id, or the word all.",
        Repeats = true,
    };
    private static readonly CommandSwitch Max = new("-n", "max", "List at most this many: 100 by default.");
    private static readonly CommandSwitch After = new("-a", "after", "Start behind this dead letter.");

    public static IReadOnlyList<PaletteCommand> All { get; } =
    [
        new("send", "Publish a message.", [Queue, Body, Key, Dedupe, Priority, Wait, Timeout], (commands, given) =>
            commands.SendAsync(
                given[Queue],
                new Message(given[Body])
                {
                    Key = given.Optional(Key),
                    DedupeKey = given.Optional(Dedupe),
                    Priority = given.Number(Priority, 0, 9) ?? 0,
                },
                new PublishOptions(given.Choice<WaitUntil>(Wait) ?? WaitUntil.Accepted, Patience(given))
            )
        ),
        new("status", "Show depth, totals and each consumer's counts.", [AnyQueue], (commands, given) =>
            commands.StatusAsync(given.Optional(AnyQueue))
        ),
        new("show", "Show a message's deliveries and history.", [Queue, Id], (commands, given) =>
            commands.ShowAsync(given[Queue], given[Id])
        ),
        new("dead", "List dead letters with their errors.", [Queue, Max, After], (commands, given) =>
            commands.DeadAsync(given[Queue], given.Number(Max, 1, Limits.BatchMessages) ?? 100, given.Optional(After))
        ),
        new("redrive", "Rerun dead letters.", [Queue, Ids, Timeout], (commands, given) =>
            commands.RedriveAsync(given[Queue], given.All(Ids) is ["all"] ? null : given.All(Ids), Patience(given))
        ),
        new("pause", "Stop a consumer from starting deliveries.", [Queue, Consumer], (commands, given) =>
            commands.PauseAsync(given[Queue], given[Consumer])
        ),
        new("resume", "Let a paused consumer go on.", [Queue, Consumer], (commands, given) =>
            commands.ResumeAsync(given[Queue], given[Consumer])
        ),
    ];

    /// <summary>Petabridge.Cmd listens on every interface unless told otherwise, and these commands ask for no token.</summary>
    public static void RequireLoopback(Config config)
    {
        if (
            !IPAddress.TryParse(config.GetString("petabridge.cmd.host", ""), out var host)
            || !IPAddress.IsLoopback(host)
        )
            throw new MqException(
                MqError.Invalid,
                "The palette has no authentication. Set petabridge.cmd.host = \"127.0.0.1\" in the actor system's configuration."
            );
    }

    /// <summary>Gives one reply: the output, followed by the cause if it failed.</summary>
    public async Task<(bool Done, string Text)> RunAsync(
        QueueCommands commands,
        IEnumerable<(string Flag, string Value)> given
    )
    {
        var result = await QueueCommands
            .RunAsync(() => Call(commands, new Switches(Takes, given)))
            .ConfigureAwait(false);
        return (result.Outcome == CommandOutcome.Done, $"{result.Output}\n{result.Error}".Trim('\n'));
    }

    private static TimeSpan Patience(Switches given) => given.Duration(Timeout) ?? TimeSpan.FromSeconds(30);
}
