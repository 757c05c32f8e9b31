using Mq.Formatting;

namespace Mq.Commands;

/// <summary>How a command ended. The values are the exit codes of <c>mq</c>.</summary>
public enum CommandOutcome
{
    /// <summary>It did what was asked.</summary>
    Done = 0,

    /// <summary>It was refused, or the work failed.</summary>
    Failed = 1,

    /// <summary>It was asked wrongly.</summary>
    BadUsage = 2,

    /// <summary>The queue was full, or the wait ran out.</summary>
    TimedOut = 3,
}

/// <summary>What a command has to say, as text that is safe to print on a terminal.</summary>
/// <param name="Output">Lines with no final newline. It may be empty.</param>
/// <param name="Outcome">How it ended.</param>
/// <param name="Error">One line that names the cause, unless it is done.</param>
public sealed record CommandResult(string Output, CommandOutcome Outcome = CommandOutcome.Done, string? Error = null)
{
    /// <summary>The result of a command that <paramref name="refusal"/> ended.</summary>
    public static CommandResult Of(MqException refusal)
    {
        var outcome = refusal.Error switch
        {
            MqError.Invalid => CommandOutcome.BadUsage,
            MqError.Full or MqError.NotReceived => CommandOutcome.TimedOut,
            _ => CommandOutcome.Failed,
        };
        return new CommandResult(Output: "", outcome, Terminal.Escape(refusal.Message));
    }
}
