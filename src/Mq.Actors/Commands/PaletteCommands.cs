using System.Net;
using Akka.Configuration;

namespace Mq.Commands;

/// <summary>The commands of the Petabridge.Cmd palette. They need no package, so every build has them.</summary>
internal static class PaletteCommands
{
    private const int MaxPriority = 9;
    private const int DefaultMaxDeadLetters = 100;

    private static readonly TimeSpan DefaultTimeout = TimeSpan.FromSeconds(30);

    private static readonly CommandSwitch Queue = new("-q", "queue", "The queue's name.", Required: true);
    private static readonly CommandSwitch OptionalQueue = Queue with
    {
        Description = "The queue's name. Without it, all.",
        Required = false,
    };
    private static readonly CommandSwitch Consumer = new("-c", "consumer", "The consumer's name.", Required: true);
    private static readonly CommandSwitch Body = new("-m", "message", "The message's text.", Required: true);
    private static readonly CommandSwitch Key = new("-k", "key", "Messages with one key keep their order.");
    private static readonly CommandSwitch Dedupe = new("-d", "dedupe", "A repeat of this stores nothing.");
    private static readonly CommandSwitch Priority = new("-p", "priority", "0 to 9; 9 starts first.");
    private static readonly CommandSwitch Group = new("-g", "group", "Such as a tenant. Groups take turns.");
    private static readonly CommandSwitch Expires = new("-e", "expires", "How long until it expires.");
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
    private static readonly CommandSwitch After = new("-a", "after", "Start after this dead letter.");
    private static readonly CommandSwitch SignalId = Id with { Required = false };
    private static readonly CommandSwitch SignalKey = Key with
    {
        Description = "In place of an id: this key's oldest message that has had no signal.",
    };
    private static readonly CommandSwitch Result = new("-r", "result", "What the consumer's dependents get.");
    private static readonly CommandSwitch Error = new("-e", "error", "Reject it, for this reason.");
    private static readonly CommandSwitch By = new("-b", "by", "Who decided, for the history.");

    public static IReadOnlyList<PaletteCommand> All { get; } =
    [
        new(
            "send",
            "Publish a message.",
            [Queue, Body, Key, Dedupe, Priority, Group, Expires, Wait, Timeout],
            SendAsync
        ),
        new("status", "Show depth, totals and each consumer's counts.", [OptionalQueue], StatusAsync),
        new("show", "Show a message's deliveries and history.", [Queue, Id], ShowAsync),
        new("dead", "List dead letters with their errors.", [Queue, Max, After], DeadAsync),
        new("redrive", "Rerun dead letters.", [Queue, Ids, Timeout], RedriveAsync),
        new(
            "signal",
            "Approve a message at a signal consumer, or reject it.",
            [Queue, Consumer, SignalId, SignalKey, Result, Error, By],
            SignalAsync
        ),
        new("pause", "Stop a consumer from starting deliveries.", [Queue, Consumer], PauseAsync),
        new("resume", "Let a paused consumer go on.", [Queue, Consumer], ResumeAsync),
    ];

    /// <summary>
    /// Petabridge.Cmd listens on every interface unless told otherwise, and these commands ask for no token.
    /// </summary>
    public static void RequireLoopback(Config config)
    {
        var host = config.GetString("petabridge.cmd.host", "");
        if (IPAddress.TryParse(host, out var address) && IPAddress.IsLoopback(address))
            return;
        throw new MqException(
            MqError.Invalid,
            "The palette has no authentication. "
                + "Set petabridge.cmd.host = \"127.0.0.1\" in the actor system's configuration."
        );
    }

    private static Task<CommandResult> SendAsync(QueueCommands commands, SwitchValues values)
    {
        var message = new Message(values[Body])
        {
            Key = values.Optional(Key),
            DedupeKey = values.Optional(Dedupe),
            Priority = values.Number(Priority, min: 0, MaxPriority) ?? 0,
            Group = values.Optional(Group),
            ExpiresAfter = values.Duration(Expires),
        };
        var wait = values.Choice<WaitUntil>(Wait) ?? WaitUntil.Accepted;
        var timeout = values.Duration(Timeout) ?? DefaultTimeout;
        return commands.SendAsync(values[Queue], message, new PublishOptions(wait, timeout));
    }

    private static Task<CommandResult> StatusAsync(QueueCommands commands, SwitchValues values) =>
        commands.StatusAsync(values.Optional(OptionalQueue));

    private static Task<CommandResult> ShowAsync(QueueCommands commands, SwitchValues values) =>
        commands.ShowAsync(values[Queue], values[Id]);

    private static Task<CommandResult> DeadAsync(QueueCommands commands, SwitchValues values)
    {
        var max = values.Number(Max, min: 1, Limits.BatchMessages) ?? DefaultMaxDeadLetters;
        return commands.DeadAsync(values[Queue], max, values.Optional(After));
    }

    private static Task<CommandResult> RedriveAsync(QueueCommands commands, SwitchValues values)
    {
        var ids = values.All(Ids);
        var redrivesAll = ids is ["all"];
        var timeout = values.Duration(Timeout) ?? DefaultTimeout;
        return commands.RedriveAsync(values[Queue], redrivesAll ? null : ids, timeout);
    }

    private static Task<CommandResult> SignalAsync(QueueCommands commands, SwitchValues values)
    {
        var signal = new Signal
        {
            Result = values.Optional(Result),
            Error = values.Optional(Error),
            By = values.Optional(By),
        };
        var id = values.Optional(SignalId);
        return commands.SignalAsync(values[Queue], values[Consumer], id, values.Optional(SignalKey), signal);
    }

    private static Task<CommandResult> PauseAsync(QueueCommands commands, SwitchValues values) =>
        commands.PauseAsync(values[Queue], values[Consumer]);

    private static Task<CommandResult> ResumeAsync(QueueCommands commands, SwitchValues values) =>
        commands.ResumeAsync(values[Queue], values[Consumer]);
}
