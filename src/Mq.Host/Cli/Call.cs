using System.CommandLine;
using Mq.Client;
using Mq.Client.Wire;
using Mq.Commands;
using Mq.Host.Access;

namespace Mq.Host.Cli;

/// <summary>One run of a client command: its arguments, and its way to the host.</summary>
internal sealed class Call : IDisposable
{
    private static readonly Option<string> UrlOption = Options.Text(
        "--url",
        "URL",
        "The host. By default MQ_URL, or http://127.0.0.1:7070."
    );
    private static readonly Option<string> TokenOption = Options.Text(
        "--token-file",
        "FILE",
        "A file with the host's token. By default the token is in MQ_TOKEN."
    );
    private static readonly Option<bool> JsonOption = Options.Flag("--json", "Print the host's answer as JSON.");

    private readonly ParseResult _parsed;
    private HostConnection? _host;

    private Call(ParseResult parsed) => _parsed = parsed;

    public static Argument<string> QueueArgument { get; } = new("QUEUE") { Description = "The queue's name." };

    public static Argument<string> ConsumerArgument { get; } = new("CONSUMER") { Description = "The consumer's name." };

    public static Option<string> TimeoutOption { get; } =
        Options.Text("--timeout", "DURATION", "How long to wait: 30s by default, 0s for not at all, or forever.");

    public bool Json => this[JsonOption];

    public string Queue => this[QueueArgument];

    public string Consumer => this[ConsumerArgument];

    /// <summary>Null is for ever.</summary>
    public TimeSpan? Timeout => Parameters.Timeout(this[TimeoutOption]);

    public HostConnection Host =>
        _host ??= new HostConnection(
            this[UrlOption] ?? Environment.GetEnvironmentVariable("MQ_URL"),
            (this[TokenOption] is { } file ? Token.FromFile(file) : Token.FromEnvironment())?.Header
        )
        {
            Echo = Json ? Console.Out : null,
        };

    public QueueCommands Commands => new(new HttpQueueClient(Host));

    public string? this[Option<string> option] => _parsed.GetValue(option);

    public string[] this[Option<string[]> option] => _parsed.GetValue(option) ?? [];

    public bool this[Option<bool> option] => _parsed.GetValue(option);

    public string this[Argument<string> argument] => _parsed.GetRequiredValue(argument);

    public string[] this[Argument<string[]> argument] => _parsed.GetValue(argument) ?? [];

    /// <summary>Declares a client command. With <c>--json</c>, the host's answers are printed in place of its output.</summary>
    public static Command Define(string name, string description, Symbol[] symbols, Func<Call, Task<CommandResult>> run)
    {
        var command = new Command(name, description);
        foreach (var symbol in symbols)
        {
            if (symbol is Argument argument)
                command.Add(argument);
            else
                command.Add((Option)symbol);
        }
        command.Add(UrlOption);
        command.Add(TokenOption);
        command.Add(JsonOption);
        command.SetAction(
            async (parsed, _) =>
            {
                using var call = new Call(parsed);
                var result = await run(call);
                return CommandLine.Report(call.Json ? result with { Output = "" } : result);
            }
        );
        return command;
    }

    public string? Optional(Argument<string> argument) => _parsed.GetValue(argument);

    /// <summary>Reads options of the form NAME=VALUE.</summary>
    public Dictionary<string, string> Pairs(Option<string[]> option)
    {
        var pairs = new Dictionary<string, string>(StringComparer.OrdinalIgnoreCase);
        foreach (var pair in this[option])
        {
            var at = pair.AsSpan().IndexOfAny('=', ':');
            if (at < 1 || !pairs.TryAdd(pair[..at].Trim(), pair[(at + 1)..].Trim()))
                throw Parameters.Invalid(option.Name, pair, "NAME=VALUE, with each name once");
        }
        return pairs;
    }

    public void Dispose() => _host?.Dispose();
}
