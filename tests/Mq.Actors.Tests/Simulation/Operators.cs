using Mq.Rules;

namespace Mq.Tests.Simulation;

/// <summary>Gives each command a name of its own, and checks that each audit entry has the right one.</summary>
internal sealed class Operators
{
    private readonly Dictionary<string, Command> _sent = [];

    // These can end as cancelled with no operator's help.
    private readonly HashSet<MessageId?> _lostConsumer = [];

    public void Name(Command command)
    {
        if (command is Publish)
            return;
        command.By = $"op {_sent.Count}";
        _sent.Add(command.By, command);
    }

    public void Stored(Rules.Record record)
    {
        // Signallers checks the names of signals.
        if (AuditEntries.Of(record, skew: 0) is not { Event: not "signalled" } entry)
            return;
        if (entry.Reason == "consumer removed")
            _lostConsumer.Add(entry.Message);
        if (entry.By is null)
            Assert.False(NeedsOperator(entry), $"nobody is named for {entry}");
        else
            Assert.True(AsksFor(_sent[entry.By], entry), $"a {_sent[entry.By].GetType().Name} is blamed for {entry}");
    }

    private bool NeedsOperator(AuditEntry entry) =>
        entry.Event switch
        {
            "paused" or "resumed" or "removed" or "redriven" or "retried" or "purged" => true,
            "schedule-paused" or "schedule-resumed" => true,
            "schedule-fired" => IsManualRun(entry),
            "cancelled" => entry.Consumer is null && !_lostConsumer.Contains(entry.Message),
            _ => false,
        };

    private bool AsksFor(Command command, AuditEntry entry) =>
        (command, entry.Event) switch
        {
            (Pause pause, "paused" or "resumed") => pause.Consumer == entry.Consumer,
            (Register register, "registered") => register.Consumers.Any(spec => spec.Name == entry.Consumer),
            (Remove, "cancelled") when entry.Consumer is null => _lostConsumer.Contains(entry.Message),
            (Remove remove, "removed" or "cancelled" or "failed") => remove.Consumer == entry.Consumer,
            (Cancel cancel, "cancelled") => cancel.Id == entry.Message,
            (CancelMany cancel, "cancelled") => Includes(cancel.Ids, entry),
            (Purge purge, "purged" or "cancelled") => Includes(purge.Ids, entry),
            (Redrive redrive, "redriven") => Includes(redrive.Ids, entry),
            (Retry retry, "retried" or "breaker-shortened") => Includes(retry.Ids, entry),
            (PauseSchedule pause, "schedule-paused" or "schedule-resumed") => pause.Schedule == entry.Reason,
            (RunSchedule, "schedule-fired") => IsManualRun(entry),
            _ => false,
        };

    private static bool Includes(MessageId[]? ids, AuditEntry entry) =>
        ids is null || ids.Contains(entry.Message!.Value);

    private static bool IsManualRun(AuditEntry entry) => entry.Reason!.Contains("on request", StringComparison.Ordinal);
}
