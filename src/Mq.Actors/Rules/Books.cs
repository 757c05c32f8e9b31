namespace Mq.Rules;

/// <summary>What the parts of the rules share, and the one way in which they record a fact or answer a caller.</summary>
internal sealed class Books(QueueSpec queue, QueueState state, int seed)
{
    public QueueSpec Queue => queue;
    public QueueState State => state;
    public Output Output { get; } = new(queue.CommitBytes);
    public Alarms Alarms { get; } = new();
    public Lanes Lanes { get; } = new(queue);
    public Random Random { get; } = new(seed);

    /// <summary>The queue's own clock, which never jumps.</summary>
    public long Now { get; set; }

    /// <summary>What to add to that clock to get the time of day.</summary>
    public long Skew { get; set; }

    public bool Stopping { get; set; }

    public void Record(Record record)
    {
        state.Apply(record);
        Output.Add(record);
    }

    public void Record(DeliveryRecord record, StoredDelivery delivery)
    {
        state.Apply(record, delivery);
        Output.Add(record);
    }

    public void Mark(StoredDelivery delivery, Mark mark) =>
        Record(new DeliveryMarked(Now, delivery.Message.Id, delivery.Consumer, mark), delivery);

    public StoredMessage Accept(MessageId id, Message content, bool unconfirmed)
    {
        var record = new MessageAccepted(Now, id, content, Lanes.Plan, unconfirmed);
        var message = state.Accept(record);
        Output.Add(record);
        return message;
    }

    public void End(StoredMessage message, Ending ending)
    {
        var record = new MessageEnded(Now, message.Id, ending);
        state.End(record, message);
        Output.Add(record);
    }

    /// <summary>Tells the log, once the records so far are on disk.</summary>
    public void Warn(string warning) => Output.Open.Warnings.Add(warning);

    /// <summary>Has the lane looked at again at that time, or sooner.</summary>
    public void WakeAt(LiveConsumer lane, long due)
    {
        if (lane.Alarm?.Due <= due)
            return;
        Alarms.Cancel(lane.Alarm);
        lane.Alarm = Alarms.Set(due, lane);
    }

    /// <summary>Starts the command's timeout, unless an earlier wait has.</summary>
    public void Await(Command command)
    {
        if (command.Alarm is null && command.Timeout != Micros.Never)
            command.Alarm = Alarms.Set(Now + command.Timeout, command);
    }

    public void Answer<T>(Command<T> command, T answer)
    {
        command.Answer = answer;
        Reply(command, Output.Open.Answers);
    }

    /// <summary>Refuses once the records so far are on disk.</summary>
    public void Refuse(Command command, Exception refusal)
    {
        command.Refusal = refusal;
        Reply(command, Output.Open.Answers);
    }

    /// <summary>Ends a command that changed nothing, even while the store is slow.</summary>
    public void TurnAway(Command command, Exception? refusal)
    {
        command.Refusal = refusal;
        Reply(command, Output.Immediate);
    }

    public MqException Stopped() => new(MqError.Unavailable, $"Queue '{queue.Name}' is stopping; nothing was stored.");

    private void Reply(Command command, List<Command> answers)
    {
        Alarms.Cancel(command.Alarm);
        command.Place?.List?.Remove(command.Place);
        (command.Alarm, command.Place) = (null, null);
        answers.Add(command);
    }
}
