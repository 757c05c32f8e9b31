using System.Text.Json.Nodes;
using Mq.Commands;
using Mq.Formatting;

namespace Mq.Host.Cli.Files;

/// <summary>Which lines of a file were accepted, which are in doubt, and why the rest were not.</summary>
internal sealed class SendTally
{
    private (long First, long Last)? _accepted;
    private (long First, long Last)? _sending;
    private (long First, long Last)? _inDoubt;
    private long _duplicates;
    private CommandOutcome _outcome;

    public long Accepted { get; private set; }

    public string? Error { get; private set; }

    public void Sending(long first, long last) => _sending = (first, last);

    /// <summary>The host has confirmed the lines last given to <see cref="Sending"/>.</summary>
    public void Accept(int count, int duplicates)
    {
        var (first, last) = _sending!.Value;
        _accepted = (_accepted?.First ?? first, last);
        Accepted += count;
        _duplicates += duplicates;
    }

    /// <summary>Keeps the first failure.</summary>
    public void Fail(CommandOutcome outcome, string error, bool inDoubt = false)
    {
        if (Error is null)
            (_outcome, Error, _inDoubt) = (outcome, error, inDoubt ? _sending : null);
    }

    public CommandResult ToResult()
    {
        var messages = Phrases.Count(Accepted, "message");
        if (Error is null)
            return new CommandResult(
                _duplicates == 0
                    ? $"Sent {messages}."
                    : $"Sent {messages}, of which {_duplicates} had been sent before."
            );
        var accepted = _accepted is { } lines ? $"Accepted: {Range(lines)} ({messages})." : "Accepted: no line.";
        var rest =
            _inDoubt is { } doubt ? $" May or may not have been accepted: {Range(doubt)}. No later line was sent."
            : _accepted is { Last: var last } ? $" No later line was; go on with --from-line {last + 1}."
            : "";
        return new CommandResult("", _outcome, $"{Error.TrimEnd('.')}. {accepted}{rest}");
    }

    public string ToJson() =>
        new JsonObject
        {
            ["accepted"] = Accepted,
            ["duplicates"] = _duplicates,
            ["firstLine"] = _accepted?.First,
            ["lastLine"] = _accepted?.Last,
            ["inDoubtToLine"] = _inDoubt?.Last,
            ["error"] = Error,
        }.ToJsonString();

    private static string Range((long First, long Last) lines) =>
        lines.First == lines.Last ? $"line {lines.First}" : $"lines {lines.First}-{lines.Last}";
}
