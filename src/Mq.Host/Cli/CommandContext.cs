using System.CommandLine;
using System.Globalization;
using Mq.Client;
using Mq.Client.Wire;
using Mq.Commands;
using Mq.Host.Access;

namespace Mq.Host.Cli;

/// <summary>One run of a <see cref="ClientCommand"/>: the values that it was given, and its clients.</summary>
internal sealed class CommandContext(ParseResult parsed) : IDisposable
{
    private HostConnection? _connection;

    public bool Json => this[ClientCommand.JsonOption];

    public string Queue => this[ClientCommand.QueueArgument];

    public string Consumer => this[ClientCommand.ConsumerArgument];

    /// <summary>Null is for ever.</summary>
    public TimeSpan? Timeout => Parameters.Timeout(this[ClientCommand.TimeoutOption]);

    public PublishClient PublishClient => new(Connection);

    public WorkerClient WorkerClient => new(Connection, Queue, Consumer);

    public OperatorClient OperatorClient => new(Connection);

    public StatusClient StatusClient => new(Connection);

    public ScheduleClient ScheduleClient(string queue) => new(Connection, queue);

    public IQueueClient QueueClient => new HttpQueueClient(Connection);

    /// <summary>The commands that the library has too, with their wording.</summary>
    public QueueCommands Commands => new(QueueClient);

    // It is made on first use, since a command such as audit --data needs no URL or token.
    private HostConnection Connection => _connection ??= Connect();

    public string? this[Option<string> option] => parsed.GetValue(option);

    public string[] this[Option<string[]> option] => parsed.GetValue(option) ?? [];

    public bool this[Option<bool> option] => parsed.GetValue(option);

    public string this[Argument<string> argument] => parsed.GetRequiredValue(argument);

    public string[] this[Argument<string[]> argument] => parsed.GetValue(argument) ?? [];

    public string? Optional(Argument<string> argument) => parsed.GetValue(argument);

    /// <summary>Reads options of the form NAME=VALUE.</summary>
    public Dictionary<string, string> Pairs(Option<string[]> option)
    {
        var pairs = new Dictionary<string, string>(StringComparer.OrdinalIgnoreCase);
        foreach (var pair in this[option])
        {
            var separator = pair.AsSpan().IndexOfAny('=', ':');
            if (separator < 1)
                throw InvalidPair(option, pair);
            var name = pair[..separator].Trim();
            var value = pair[(separator + 1)..].Trim();
            if (!pairs.TryAdd(name, value))
                throw InvalidPair(option, pair);
        }
        return pairs;
    }

    /// <summary>Warns if the option's time has no zone, since the user may have meant local time.</summary>
    public void WarnOfMissingZone(Option<string> option)
    {
        if (Parameters.TimeWithoutZone(this[option]) is not { } time)
            return;
        var written = time.ToString("s", CultureInfo.InvariantCulture);
        CommandLine.Warn(
            $"{option.Name} has no time zone, so it is read as UTC: {written}Z. "
                + $"Write that, or give your own offset, as in {written}+01:00."
        );
    }

    /// <summary>Stops <c>--json</c> from printing the host's answers, for a command that prints its own JSON.</summary>
    public void StopEchoingAnswers() => Connection.Echo = null;

    public void Dispose() => _connection?.Dispose();

    private static MqException InvalidPair(Option option, string pair) =>
        Parameters.Invalid(option.Name, pair, "NAME=VALUE, with each name once");

    private HostConnection Connect()
    {
        var url = this[ClientCommand.UrlOption] ?? Environment.GetEnvironmentVariable("MQ_URL");
        var tokenFile = this[ClientCommand.TokenOption];
        var token = tokenFile is null ? Token.FromEnvironment() : Token.FromFile(tokenFile);
        return new HostConnection(url, token?.Header) { Echo = Json ? Console.Out : null };
    }
}
