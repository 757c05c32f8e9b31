namespace Mq.Rules;

/// <summary>Whether the queue can take more, and whether a consumer could start a message this instant.</summary>
internal sealed class CapacityCheck(
    QueueSpec queue,
    QueueState state,
    LiveConsumers consumers,
    CircuitBreakers breakers,
    RateLimiter rates,
    RulesClock clock
)
{
    /// <summary>The slots in use.</summary>
    public int Depth => state.Pending + DeadSlots;

    /// <summary>The bytes that count against max-bytes.</summary>
    public long Bytes => state.PendingBytes + DeadBytes;

    /// <summary>The occurrence that waits for room, if one does.</summary>
    public Reservation? Reservation { get; set; }

    public bool DeadLettersKeepRoom => DeadSlots > 0 || DeadBytes > 0;

    // Dead letters past their own limits keep their room.
    private int DeadSlots => queue.SlotsKeptBy(state.Dead);
    private long DeadBytes => Math.Max(0, state.DeadBytes - queue.MaxBytes);

    public bool Fits(int messages, long bytes)
    {
        if (Bytes + bytes > queue.MaxBytes || IsRoomReserved())
            return false;
        if (queue.IsHandOff)
            return DeadSlots == 0 && NoDeliveryIsIdle();
        return HasSlots(Depth + messages);
    }

    public bool FitsRedrive(StoredMessage message)
    {
        // A limit that was lowered since must not keep a dead letter out for ever, so an idle queue takes one.
        if (state.Pending == 0)
            return true;
        var bytesAfter = state.PendingBytes + message.Size + Math.Max(0, DeadBytes - message.Size);
        if (bytesAfter > queue.MaxBytes)
            return false;
        if (queue.IsHandOff)
            return NoDeliveryIsIdle();
        var depthAfter = state.Pending + 1 + Math.Max(0, DeadSlots - 1);
        return HasSlots(depthAfter);
    }

    /// <summary>
    /// Counts the consumers that the message would go to first, and those of them that could start it now. Capped
    /// is one of them at which the message's group is at its limit.
    /// </summary>
    public (int Count, int Free, LiveConsumer? Capped) FirstConsumers(Publish publish)
    {
        var message = publish.Messages[0];
        var plan = consumers.Plan;
        // With no consumers, the message waits for the first to be added.
        if (plan.Steps.Length == 0)
            return (Count: 1, Free: 0, Capped: null);
        if (publish.FilterResults?.Plan != plan)
            publish.FilterResults = consumers.RunFilters(message);

        var count = 0;
        var free = 0;
        LiveConsumer? capped = null;
        Span<BranchState> branches = stackalloc BranchState[plan.Steps.Length];
        branches.Fill(BranchState.Unsettled);
        for (var i = 0; i < branches.Length; i++)
        {
            var dependencies = WorstOf(plan.Steps[i].After, branches);
            if (dependencies == BranchState.Unsettled)
                continue;
            var filter = publish.FilterResults?.Steps[i] ?? FilterResult.Match;
            var outcome = OutcomeWithoutRunning(plan.Steps[i], filter, dependencies);
            if (outcome != Outcome.None)
            {
                branches[i] = RunOnTable.BranchStateOf(outcome, dependencies);
                continue;
            }
            count++;
            if (consumers.All[i].Ready.IsCapped(message.Group))
                capped = consumers.All[i];
            else if (!MustWaitForTime(message) && IsFree(consumers.All[i], message))
                free++;
        }
        return (count, free, capped);
    }

    /// <summary>Whether a hand-off could start the message now at each consumer that it would go to first.</summary>
    public bool AreFirstConsumersFree(Publish publish)
    {
        var first = FirstConsumers(publish);
        return first.Free == first.Count;
    }

    /// <summary>Says that the queue is full, and with what.</summary>
    public MqException Refusal(string detail = "")
    {
        var slots = (object?)queue.Capacity ?? "unbounded";
        var use = queue.IsHandOff
            ? "capacity 0, and no consumer is free"
            : $"{Depth} of {slots} messages, {Bytes} of {queue.MaxBytes} bytes";
        if (DeadLettersKeepRoom)
            use += "; dead letters hold room until redriven or purged";
        if (IsRoomReserved())
            use += "; a schedule waits for room";
        if (state.Keys.Count >= queue.MaxDedupeKeys)
            use += "; max-dedupe-keys is reached";
        return new MqException(MqError.Full, $"Queue '{queue.Name}' is full ({use}){detail}; nothing was stored.");
    }

    private static BranchState WorstOf(int[] dependencies, Span<BranchState> branches)
    {
        var worst = BranchState.Succeeded;
        foreach (var dependency in dependencies)
        {
            if (branches[dependency] > worst)
                worst = branches[dependency];
        }
        return worst;
    }

    private static Outcome OutcomeWithoutRunning(Step step, FilterResult filter, BranchState dependencies)
    {
        if (filter.Skip)
            return Outcome.Filtered;
        if (filter.Error is not null)
            return Outcome.Failed;
        if (filter.Deferred)
            return Outcome.None;
        return RunOnTable.OutcomeWithoutRunning(step.RunOn, dependencies);
    }

    private static bool HasFreeHandlerOrWorker(LiveConsumer consumer)
    {
        if (!consumer.Spec.Pull)
            return consumer.Offers.Count < consumer.Spec.Concurrency;
        return consumer.WaitingWorkers.Count > 0 && consumer.Count(Stage.Leased) < consumer.Spec.Concurrency;
    }

    private bool IsRoomReserved()
    {
        if (Reservation is not { } reservation || state.NextNumber < reservation.FromNumber)
            return false;
        // An occurrence never times out, so one whose own consumer is busy must not hold up the others.
        return !queue.IsHandOff || AreFirstConsumersFree(reservation.Occurrence);
    }

    private bool HasSlots(int depth) => queue.Capacity is null || depth <= queue.Capacity;

    // Each unfinished message is then running somewhere, so the consumers' concurrency bounds a hand-off.
    private bool NoDeliveryIsIdle()
    {
        foreach (var consumer in consumers.All)
        {
            var held =
                consumer.Count(Stage.Parked) + consumer.Count(Stage.Delayed) + consumer.Count(Stage.AwaitingSignal);
            if (held + consumer.Count(Stage.Ready) + consumer.Count(Stage.Retrying) > 0)
                return false;
        }
        return true;
    }

    private bool MustWaitForTime(Message message) =>
        message.Delay > TimeSpan.Zero || message.At > clock.TimeOfDay(clock.Now);

    private bool IsFree(LiveConsumer consumer, Message message)
    {
        if (!consumer.IsPresent || consumer.IsPaused || consumer.Spec.Signal || consumer.Spec.Delay > 0)
            return false;
        if (consumer.Count(Stage.Ready) > consumer.Ready.Capped || !consumer.Keys.IsFree(message))
            return false;
        return HasFreeHandlerOrWorker(consumer) && breakers.AllowsStart(consumer) && rates.AllowsStart(consumer);
    }
}

/// <summary>A schedule's claim on the next room.</summary>
/// <param name="Occurrence">What it would publish.</param>
/// <param name="FromNumber">Producers have their turn first, until the next message would get this number.</param>
internal sealed record Reservation(Publish Occurrence, long FromNumber);
