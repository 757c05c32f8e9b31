using System.CommandLine;
using Mq.Client;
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
        Call.Define(
            "send",
            "Publish a message, or each line of a file.",
            [
                Call.QueueArgument,
                Body,
                File,
                Key,
                Dedupe,
                Priority,
                Delay,
                Header,
                Wait,
                Call.TimeoutOption,
                Encoding,
                FromLine,
                Atomic,
            ],
            Run
        );

    private static Task<CommandResult> Run(Call call)
    {
        var (text, path) = (call.Optional(Body), call[File]);
        if (text is null == path is null)
            throw new MqException(MqError.Invalid, "Give either the message's text or --file. See: mq send --help");
        var options = new PublishOptions(Parameters.Wait(call[Wait]), call.Timeout);
        var message = new Message(text ?? "")
        {
            Headers = call.Pairs(Header),
            Key = call[Key],
            DedupeKey = call[Dedupe],
            Priority = Parameters.Priority(call[Priority]),
            Delay = Parameters.Duration("delay", call[Delay]) ?? default,
        };
        if (path is not null)
            return SendFileAsync(call, path, message, options);
        return call[Atomic] || (call[Encoding] ?? call[FromLine]) is not null
            ? throw new MqException(MqError.Invalid, "--atomic, --encoding and --from-line go with --file.")
            : call.Commands.SendAsync(call.Queue, message, options);
    }

    private static async Task<CommandResult> SendFileAsync(
        Call call,
        string path,
        Message pattern,
        PublishOptions options
    )
    {
        if (!TextEncodings.TryParse(call[Encoding] ?? "auto", out var encoding))
            throw Parameters.Invalid(
                "--encoding",
                call[Encoding]!,
                "auto, or a name such as utf-8, utf-16 or windows-1252"
            );
        if (call[Atomic] && options.Wait != WaitUntil.Accepted)
            throw new MqException(
                MqError.Invalid,
                "A batch waits only until it is accepted: give either --atomic or --wait."
            );
        var first = Parameters.Number("--from-line", call[FromLine], 1, int.MaxValue) ?? 1;
        await using var input = Open(path);
        call.Host.Echo = null;
        var queue = await call.Host.AskAsync(HttpMethod.Get, ApiRoute.To(call.Queue), WireJson.Api.QueueAnswer);
        using var signals = new StopSignals();
        var reader = new LineReader(input, queue.MaxMessageSize, encoding);
        var sender = new FileSender(call.Host, queue, pattern, options) { Atomic = call[Atomic] };
        SendTally tally;
        using (
            new ProgressBar(input.CanSeek ? input.Length : null, () => (reader.Position.Offset, sender.Tally.Accepted))
        )
            tally = await sender.SendAsync(new LineFeed(reader, first, mayPause: !input.CanSeek), signals.Token);
        if (call.Json)
            Console.WriteLine(tally.ToJson());
        return tally.ToResult();
    }

    private static Stream Open(string path)
    {
        try
        {
            return path == "-"
                ? Console.OpenStandardInput()
                : new FileStream(path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite | FileShare.Delete, 0);
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException or ArgumentException)
        {
            var cause =
                Directory.Exists(path) ? "it is a folder"
                : e is FileNotFoundException or DirectoryNotFoundException ? "there is no such file"
                : e.Message.TrimEnd('.');
            throw new MqException(MqError.Invalid, $"Cannot read '{path}': {cause}. Check --file.", e);
        }
    }
}
