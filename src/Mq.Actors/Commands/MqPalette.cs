// This file has never been compiled or run: see docs/petabridge-cmd.md.
#if PETABRIDGE_CMD
#pragma warning disable RS0016 // The tracked public API is that of the ordinary build.
using Akka.Actor;
using Mq.Formatting;
using Petabridge.Cmd;
using Petabridge.Cmd.Host;

namespace Mq.Commands;

/// <summary>The palette <c>mq</c> for Petabridge.Cmd's client, <c>pbm</c>.</summary>
public sealed class MqPalette : CommandPaletteHandler
{
    private static readonly CommandPalette Definitions = new("mq", PaletteCommands.All.Select(Define).ToArray());

    /// <summary>Creates the palette, for an application that starts Petabridge.Cmd itself.</summary>
    /// <exception cref="MqException">The system's <c>petabridge.cmd.host</c> is not a loopback address.</exception>
    public MqPalette(ActorSystem system, MessageQueues queues)
        : base(Definitions)
    {
        PaletteCommands.RequireLoopback(system.Settings.Config);
        var commands = new QueueCommands(queues);
        HandlerProps = Props.Create(() => new PaletteActor(commands));
    }

    /// <inheritdoc />
    public override Props HandlerProps { get; }

    /// <summary>Registers the palette and starts Petabridge.Cmd.</summary>
    /// <exception cref="MqException">The system's <c>petabridge.cmd.host</c> is not a loopback address.</exception>
    public static void Start(ActorSystem system, MessageQueues queues)
    {
        var palette = new MqPalette(system, queues);
        var server = PetabridgeCmd.Get(system);
        server.RegisterCommandPalette(palette);
        server.Start();
    }

    private static CommandDefinition Define(PaletteCommand command)
    {
        var builder = new CommandDefinitionBuilder().WithName(command.Name).WithDescription(command.Description);
        foreach (var commandSwitch in command.Switches)
        {
            builder = builder.WithArgument(argument =>
                argument
                    .WithName(commandSwitch.Name)
                    .WithSwitch(commandSwitch.Flag)
                    .WithDescription(commandSwitch.Description)
                    .AllowMultiple(commandSwitch.Repeats)
                    .IsMandatory(commandSwitch.Required)
            );
        }
        return builder.Build();
    }

    private sealed class PaletteActor : CommandHandlerActor
    {
        public PaletteActor(QueueCommands commands)
            : base(Definitions)
        {
            foreach (var command in PaletteCommands.All)
            {
                Process(command.Name, request =>
                {
                    var sender = Sender;
                    var arguments = request.Arguments.Select(pair => (Flag: pair.Item1, Value: pair.Item2));
                    _ = command
                        .RunAsync(commands, arguments)
                        .PipeTo(
                            sender,
                            success: reply =>
                                reply.Done
                                    ? new CommandResponse(reply.Text)
                                    : (object)new ErroredCommandResponse(reply.Text),
                            failure: error => new ErroredCommandResponse(Terminal.Escape(error.Message))
                        );
                });
            }
        }
    }
}
#endif
