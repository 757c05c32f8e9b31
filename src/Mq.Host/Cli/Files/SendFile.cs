using System.CommandLine;
using System.Text;
using System.Text.RegularExpressions;
using Mq.Client.Wire;
using Mq.Commands;
using Mq.Host.FileSystem;
using Mq.Host.Formats;
using Mq.Host.Running;
using Mq.Host.Text;

namespace Mq.Host.Cli.Files;

/// <summary><c>mq send --file</c>, and the options that go only with it.</summary>
internal static class SendFile
{
    private static readonly Option<string> Format = Options.Text(
        "--format",
        "lines|json|csv",
        "With --file: what becomes a message. The default is each line."
    );
    private static readonly Option<string> RecordStart = Options.Text(
        "--record-start",
        "REGEX",
        "With --file: a message is a line that matches, with the lines up to the next."
    );
    private static readonly Option<string> HeaderLine = Options.Text(
        "--header-line",
        "N",
        "With --format csv: the line of the column names, if it is not found by itself."
    );
    private static readonly Option<string> EncodingName = Options.Text(
        "--encoding",
        "NAME",
        "With --file: such as windows-1252. UTF-8 and UTF-16 are detected."
    );
    private static readonly Option<string> FromLine = Options.Text(
        "--from-line",
        "N",
        "With --file: start at this line."
    );
    private static readonly Option<string> FromValue = Options.Text(
        "--from-value",
        "N",
        "With --format json: start at this value."
    );
    private static readonly Option<bool> Atomic = Options.Flag(
        "--atomic",
        "With --file: all messages or none, as one batch."
    );
    private static readonly Option<string>[] TextOptions =
    [
        Format,
        RecordStart,
        HeaderLine,
        EncodingName,
        FromLine,
        FromValue,
    ];

    public static IEnumerable<Option> FileOptions => [.. TextOptions, Atomic];

    /// <summary>For a send that has no file.</summary>
    public static void RefuseFileOptions(CommandContext context)
    {
        Option? given = context[Atomic] ? Atomic : TextOptions.FirstOrDefault(option => context[option] is not null);
        if (given is not null)
            throw new MqException(MqError.Invalid, $"{given.Name} goes only with --file.");
    }

    /// <param name="context">The command line.</param>
    /// <param name="path">The file; - is standard input.</param>
    /// <param name="template">Everything of a message but its body.</param>
    /// <param name="options">For each message.</param>
    public static async Task<CommandResult> RunAsync(
        CommandContext context,
        string path,
        Message template,
        PublishOptions options
    )
    {
        var input = ReadInputOptions(context);
        if (context[Atomic] && options.Wait != WaitUntil.Accepted)
            throw new MqException(
                MqError.Invalid,
                "A batch waits only until it is accepted: give either --atomic or --wait."
            );
        if (context[FromValue] is not null && input.Format != InputFormat.Json)
            throw new MqException(MqError.Invalid, "--from-value goes only with the format json. Use --from-line.");
        var fromLine = ReadNumber(context, FromLine) ?? 1;
        var fromValue = ReadNumber(context, FromValue) ?? 1;

        await using var stream = Open(path);
        context.StopEchoingAnswers();
        var limits = await context.PublishClient.GetLimitsAsync(context.Queue);
        using var signals = new StopSignals();
        var numbering = new Numbering(CountsValues: input.Format == InputFormat.Json);
        var sender = new FileSender(context.PublishClient, context.Queue, limits, template, options, numbering)
        {
            Atomic = context[Atomic],
        };

        long? totalBytes = stream.CanSeek ? stream.Length : null;
        using (
            var bar = new ProgressBar(() =>
                ProgressBar.Render(totalBytes, (stream.CanSeek ? stream.Position : 0, sender.Report.Accepted))
            )
        )
        {
            var reader = new RecordReader(stream, new InputContext(input, path, limits.MaxMessageSize, bar.Warn));
            var records = new RecordBuffer(reader, numbering, isPipe: !stream.CanSeek)
            {
                FromLine = fromLine,
                FromValue = fromValue,
            };
            await sender.SendAsync(records, signals.Token);
        }
        if (context.Json)
            Console.WriteLine(sender.Report.ToJson());
        return sender.Report.ToResult();
    }

    private static InputOptions ReadInputOptions(CommandContext context)
    {
        var input = new InputOptions("--")
        {
            Format = ReadFormat(context[Format]),
            Encoding = ReadEncoding(context[EncodingName] ?? "auto"),
            RecordStart = ReadRecordStart(context[RecordStart]),
            HeaderLine = ReadNumber(context, HeaderLine),
        };
        if (input.MisplacedOption is { } misplaced)
            throw new MqException(MqError.Invalid, $"--{misplaced.Name} {misplaced.Reason}");
        return input;
    }

    private static InputFormat? ReadFormat(string? word) =>
        Parameters.Word(word) switch
        {
            null => null,
            "lines" => InputFormat.Lines,
            "json" => InputFormat.Json,
            "csv" => InputFormat.Csv,
            _ => throw Parameters.Invalid(Format.Name, word!, "lines, json or csv"),
        };

    private static Encoding? ReadEncoding(string name) =>
        TextEncodings.TryParse(name, out var encoding)
            ? encoding
            : throw Parameters.Invalid(
                EncodingName.Name,
                name,
                "auto, or a name such as utf-8, utf-16 or windows-1252"
            );

    private static Regex? ReadRecordStart(string? pattern)
    {
        if (pattern is null)
            return null;
        return InputOptions.ParseRecordStart(pattern, out var problem)
            ?? throw new MqException(MqError.Invalid, $"{RecordStart.Name} {problem}");
    }

    private static int? ReadNumber(CommandContext context, Option<string> option) =>
        Parameters.Number(option.Name, context[option], min: 1, max: int.MaxValue);

    private static Stream Open(string path)
    {
        try
        {
            return path == "-" ? Console.OpenStandardInput() : UnlockedFile.OpenRead(path);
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
