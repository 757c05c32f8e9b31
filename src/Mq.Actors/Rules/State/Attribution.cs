namespace Mq.Rules;

/// <summary>
/// Puts an operator's name on the records that its command asks for. What merely follows from them gets none, such as
/// the start of the next message of a key.
/// </summary>
internal sealed class Attribution
{
    // The command that is being carried out, if it has a name.
    private Command? _command;

    /// <summary>Until the scope ends, records are made for that command.</summary>
    public Scope Begin(Command command)
    {
        var scope = new Scope(this, _command);
        _command = command.By is null ? null : command;
        return scope;
    }

    /// <summary>Returns the record, with the name if it should have one.</summary>
    public T Stamp<T>(T record)
        where T : Record => _command is null ? record : (T)Stamp(record, _command);

    private static Record Stamp(Record record, Command command)
    {
        // A signal has a field of its own, in which its giver may have been named already.
        if (record is DeliverySignalled { Signal.By: null } signalled)
            return signalled with { Signal = signalled.Signal with { By = command.By } };
        return IsAskedFor(record, command) ? record with { By = command.By } : record;
    }

    private static bool IsAskedFor(Record record, Command command) =>
        record switch
        {
            MessageEnded { Ending: Ending.Purged } => true,
            // These two can run a filter, which may settle a message whose other consumers were removed earlier.
            MessageEnded { Ending: Ending.Cancelled } => command is not (Redrive or Register),
            DeliveryClosed { Outcome: Outcome.Cancelled } or DeliveryRedriven or DeliveryRetried => true,
            ConsumerRegistered or ConsumerPaused or ConsumerRemoved => true,
            SchedulePaused or ScheduleResumed or ScheduleFired { IsManual: true } => true,
            BreakerChanged => command is Retry,
            DeliveryClosed { Outcome: Outcome.Removed } => command is Remove,
            DeliveryFailed failure => command is Remove remove && remove.Consumer == failure.Consumer,
            _ => false,
        };

    /// <summary>Scopes can nest: one command may make the room that another has waited for.</summary>
    internal readonly struct Scope(Attribution attribution, Command? outer) : IDisposable
    {
        public void Dispose() => attribution._command = outer;
    }
}
