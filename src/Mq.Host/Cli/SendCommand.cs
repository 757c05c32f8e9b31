using System.CommandLine;
using Mq.Client.Wire;
using Mq.Commands;
using Mq.Host.Cli.Files;
using Mq.Host.Running;
using Mq.Host.Text;

namespace Mq.Host.Cli;

/// <summary>Publishes one message, or each line of a file.</summary>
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
        "Send each line as a message; - is standard input."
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
    private static readonly Option<string> Encoding = Options.Text(
        "--encoding",
        "NAME",
        "With --file: such as windows-1252. UTF-8 and UTF-16 are detected."
    );
    private static readonly Option<string> FromLine = Options.Text(
        "--from-line",
        "N",
        "With --file: start at this line."
    );
    private static readonly Option<bool> Atomic = Options.Flag(
        "--atomic",
        "With --file: all lines or none, as one batch."
    );

    public static Command Create() =>
        ClientCommand.Define(
            "send",
            "Publish a message, or each line of a file.",
            [
                ClientCommand.QueueArgument,
                Body,
                File,
                Key,
                Dedupe,
                Priority,
                Delay,
                Header,
                Wait,
                ClientCommand.TimeoutOption,
                Encoding,
                FromLine,
                Atomic,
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
            Priority = Parameters.Priority(context[Priority]),
            Delay = Parameters.Duration("delay", context[Delay]) ?? TimeSpan.Zero,
        };
        if (path is not null)
            return SendFileAsync(context, path, message, options);

        if (context[Atomic] || context[Encoding] is not null || context[FromLine] is not null)
            throw new MqException(MqError.Invalid, "--atomic, --encoding and --from-line go with --file.");
        return context.Commands.SendAsync(context.Queue, message, options);
    }

    private static async Task<CommandResult> SendFileAsync(
        CommandContext context,
        string path,
        Message template,
        PublishOptions options
    )
    {
        var encodingName = context[Encoding] ?? "auto";
        if (!TextEncodings.TryParse(encodingName, out var encoding))
            throw Parameters.Invalid(
                "--encoding",
                encodingName,
                "auto, or a name such as utf-8, utf-16 or windows-1252"
            );
        if (context[Atomic] && options.Wait != WaitUntil.Accepted)
            throw new MqException(
                MqError.Invalid,
                "A batch waits only until it is accepted: give either --atomic or --wait."
            );
        var firstLine = Parameters.Number("--from-line", context[FromLine], min: 1, max: int.MaxValue) ?? 1;

        await using var input = Open(path);
        context.StopEchoingAnswers();
        var limits = await context.PublishClient.GetLimitsAsync(context.Queue);
        using var signals = new StopSignals();
        var reader = new LineReader(input, limits.MaxMessageSize, encoding);
        var lines = new LineBuffer(reader, firstLine, isPipe: !input.CanSeek);
        var sender = new FileSender(context.PublishClient, context.Queue, limits, template, options)
        {
            Atomic = context[Atomic],
        };
        var report = sender.Report;

        long? totalBytes = input.CanSeek ? input.Length : null;
        using (new ProgressBar(totalBytes, () => (reader.Position.Offset, report.Accepted)))
            await sender.SendAsync(lines, signals.Token);
        if (context.Json)
            Console.WriteLine(report.ToJson());
        return report.ToResult();
    }

    private static Stream Open(string path)
    {
        try
        {
            if (path == "-")
                return Console.OpenStandardInput();
            const FileShare Sharing = FileShare.ReadWrite | FileShare.Delete;
            return new FileStream(path, FileMode.Open, FileAccess.Read, Sharing, bufferSize: 0);
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException or ArgumentException)
        {
            throw new MqException(MqError.Invalid, $"Cannot read '{path}': {WhyUnreadable(path, e)}. Check --file.", e);
        }
    }

    private static string WhyUnreadable(string path, Exception error)
    {
        if (Directory.Exists(path))
            return "it is a folder";
        if (error is FileNotFoundException or DirectoryNotFoundException)
            return "there is no such file";
        return error.Message.TrimEnd('.');
    }
}
