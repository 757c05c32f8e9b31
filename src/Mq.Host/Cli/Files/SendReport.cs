using System.Text.Json.Nodes;
using Mq.Commands;
using Mq.Formatting;

namespace Mq.Host.Cli.Files;

/// <summary>Which lines of a file were accepted, which are in doubt, and why the rest were not.</summary>
internal sealed class SendReport
{
    private LineRange? _acceptedLines;
    private LineRange? _linesInFlight;
    private LineRange? _linesInDoubt;
    private long _duplicates;
    private CommandOutcome _outcome;

    /// <summary>How many messages were accepted.</summary>
    public long Accepted { get; private set; }

    public string? Error { get; private set; }

    public void Sending(long firstLine, long lastLine) => _linesInFlight = new LineRange(firstLine, lastLine);

    /// <summary>The host has confirmed the lines last given to <see cref="Sending"/>.</summary>
    public void Accept(int count, int duplicates)
    {
        var confirmed = _linesInFlight!.Value;
        var firstLine = _acceptedLines?.First ?? confirmed.First;
        _acceptedLines = new LineRange(firstLine, confirmed.Last);
        Accepted += count;
        _duplicates += duplicates;
    }

    /// <summary>Records a failure, unless there has been one already.</summary>
    public void Fail(CommandOutcome outcome, string error, bool inDoubt = false)
    {
        if (Error is not null)
            return;
        _outcome = outcome;
        Error = error;
        if (inDoubt)
            _linesInDoubt = _linesInFlight;
    }

    public CommandResult ToResult()
    {
        var messages = Phrases.Count(Accepted, "message");
        if (Error is not null)
        {
            var accepted = _acceptedLines is null ? "no line" : $"{_acceptedLines} ({messages})";
            return new CommandResult("", _outcome, $"{Error.TrimEnd('.')}. Accepted: {accepted}.{DescribeRest()}");
        }
        if (_duplicates > 0)
            return new CommandResult($"Sent {messages}, of which {_duplicates} had been sent before.");
        return new CommandResult($"Sent {messages}.");
    }

    public string ToJson() =>
        new JsonObject
        {
            ["accepted"] = Accepted,
            ["duplicates"] = _duplicates,
            ["firstLine"] = _acceptedLines?.First,
            ["lastLine"] = _acceptedLines?.Last,
            ["inDoubtToLine"] = _linesInDoubt?.Last,
            ["error"] = Error,
        }.ToJsonString();

    /// <summary>What became of the lines after the accepted ones.</summary>
    private string DescribeRest()
    {
        if (_linesInDoubt is not null)
            return $" May or may not have been accepted: {_linesInDoubt}. No later line was sent.";
        if (_acceptedLines is not null)
            return $" No later line was accepted; go on with --from-line {_acceptedLines.Value.Last + 1}.";
        return "";
    }

    private readonly record struct LineRange(long First, long Last)
    {
        public override string ToString() => First == Last ? $"line {First}" : $"lines {First}-{Last}";
    }
}
