using System.CommandLine;
using Mq.Client.Wire;
using Mq.Commands;
using Mq.Host.Cli.Files;

namespace Mq.Host.Cli;

/// <summary>Publishes one message, or each record of a file.</summary>
internal static class SendCommand
{
    private static readonly Argument<string> Body = new("TEXT")
    {
        Description = "The message.",
        Arity = ArgumentArity.ZeroOrOne,
    };
    private static readonly Option<string> File = Options.Text(
        "--file",
        "FILE",
        "Send each line, or each record of --format, as a message; - is standard input."
    );
    private static readonly Option<string> Key = Options.Text(
        "--key",
        "KEY",
        "Messages with one key keep their order."
    );
    private static readonly Option<string> Dedupe = Options.Text(
        "--dedupe",
        "KEY",
        "A repeat of this stores nothing. With --file, each line's number is added."
    );
    private static readonly Option<string> Priority = Options.Text("--priority", "0-9", "9 starts first.");
    private static readonly Option<string> Delay = Options.Text(
        "--delay",
        "DURATION",
        "How long before the first consumer may start."
    );
    private static readonly Option<string> At = Options.Text(
        "--at",
        "TIME",
        "When the first consumer may start, such as 2030-01-31T09:00:00Z."
    );
    private static readonly Option<string> Expires = Options.Text(
        "--expires",
        "DURATION|TIME",
        "When what has not started by then fails."
    );
    private static readonly Option<string> Group = Options.Text(
        "--group",
        "GROUP",
        "Such as a tenant. Groups take turns."
    );
    private static readonly Option<string[]> Header = Options.Texts(
        "--header",
        "NAME=VALUE",
        "A header. May be repeated."
    );
    private static readonly Option<string> Wait = Options.Text(
        "--wait",
        "accepted|received|processed",
        "How far the message must get."
    );

    public static Command Create() =>
        ClientCommand.Define(
            "send",
            "Publish a message, or each record of a file.",
            [
                ClientCommand.QueueArgument,
                Body,
                File,
                Key,
                Dedupe,
                Priority,
                Delay,
                At,
                Expires,
                Group,
                Header,
                Wait,
                ClientCommand.TimeoutOption,
                .. SendFile.FileOptions,
            ],
            RunAsync
        );

    private static Task<CommandResult> RunAsync(CommandContext context)
    {
        var text = context.Optional(Body);
        var path = context[File];
        var hasText = text is not null;
        var hasFile = path is not null;
        if (hasText == hasFile)
            throw new MqException(MqError.Invalid, "Give either the message's text or --file. See: mq send --help");

        var options = new PublishOptions(Parameters.Wait(context[Wait]), context.Timeout);
        var message = new Message(text ?? "")
        {
            Headers = context.Pairs(Header),
            Key = context[Key],
            DedupeKey = context[Dedupe],
            Group = context[Group],
            Priority = Parameters.Priority(context[Priority]),
            Delay = Parameters.Duration("delay", context[Delay]) ?? TimeSpan.Zero,
        };
        message = MessageTimes.Apply(message, context[At], context[Expires]);
        if (path is not null)
            return SendFile.RunAsync(context, path, message, options);

        SendFile.RefuseFileOptions(context);
        return context.Commands.SendAsync(context.Queue, message, options);
    }
}
