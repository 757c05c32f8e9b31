using System.Text.Json.Nodes;
using Mq.Commands;
using Mq.Formatting;

namespace Mq.Host.Cli.Files;

/// <summary>Which records of a file were accepted, which are in doubt, and why the rest were not.</summary>
internal sealed class SendReport(Numbering numbering)
{
    private NumberRange? _accepted;
    private NumberRange? _inFlight;
    private NumberRange? _inDoubt;
    private long _duplicates;
    private CommandOutcome _outcome;

    /// <summary>How many messages were accepted.</summary>
    public long Accepted { get; private set; }

    public string? Error { get; private set; }

    public void Sending(long first, long last) => _inFlight = new NumberRange(first, last);

    /// <summary>The host has confirmed the records last given to <see cref="Sending"/>.</summary>
    public void Accept(int count, int duplicates)
    {
        var confirmed = _inFlight!.Value;
        var first = _accepted?.First ?? confirmed.First;
        _accepted = new NumberRange(first, confirmed.Last);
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
            _inDoubt = _inFlight;
    }

    public CommandResult ToResult()
    {
        var messages = Phrases.Count(Accepted, "message");
        if (Error is not null)
        {
            var accepted = _accepted is null ? $"no {numbering.Unit}" : $"{Name(_accepted.Value)} ({messages})";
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
            [$"first{numbering.CapitalUnit}"] = _accepted?.First,
            [$"last{numbering.CapitalUnit}"] = _accepted?.Last,
            [$"inDoubtTo{numbering.CapitalUnit}"] = _inDoubt?.Last,
            ["error"] = Error,
        }.ToJsonString();

    /// <summary>What became of the records after the accepted ones.</summary>
    private string DescribeRest()
    {
        var unit = numbering.Unit;
        if (_inDoubt is not null)
            return $" May or may not have been accepted: {Name(_inDoubt.Value)}. No later {unit} was sent.";
        if (_accepted is not null)
            return $" No later {unit} was accepted; go on with --from-{unit} {_accepted.Value.Last + 1}.";
        return "";
    }

    private string Name(NumberRange range) =>
        range.First == range.Last ? $"{numbering.Unit} {range.First}" : $"{numbering.Unit}s {range.First}-{range.Last}";

    private readonly record struct NumberRange(long First, long Last);
}
