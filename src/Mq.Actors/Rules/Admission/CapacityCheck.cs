namespace Mq.Rules;

/// <summary>Whether the queue can take more, and whether a consumer could start a message this instant.</summary>
internal sealed class Room(Books books, Breakers breakers)
{
    private readonly QueueState _ledger = books.State;
    private readonly QueueSpec _queue = books.Queue;

    /// <summary>Dead letters past their own limit keep their slot.</summary>
    public int KeptSlots => Math.Max(0, _ledger.Dead - _queue.MaxDead);

    public long KeptBytes => Math.Max(0, _ledger.DeadBytes - _queue.MaxBytes);
    public int Depth => _ledger.Pending + KeptSlots;
    public long Bytes => _ledger.PendingBytes + KeptBytes;

    public bool Fits(int count, long bytes) =>
        Bytes + bytes <= _queue.MaxBytes
        && (_queue.IsHandOff ? KeptSlots == 0 && NothingIsIdle : !(Depth + count > _queue.Capacity));

    public bool FitsRedrive(StoredMessage message)
    {
        // A limit that was lowered since must not keep a dead letter out for ever: an idle queue takes one.
        var slots = _ledger.Pending + 1 + Math.Max(0, KeptSlots - 1);
        var bytes = _ledger.PendingBytes + message.Size + Math.Max(0, KeptBytes - message.Size);
        return _ledger.Pending == 0
            || (bytes <= _queue.MaxBytes && (_queue.IsHandOff ? NothingIsIdle : !(slots > _queue.Capacity)));
    }

    /// <summary>Counts the consumers that the message would go to first, and those of them that could start it now.</summary>
    public (int First, int Free) FirstConsumers(Publish publish)
    {
        var (message, plan) = (publish.Messages[0], books.Lanes.Plan);
        if (plan.Steps.Length == 0)
            return (1, 0);
        if (publish.Verdicts?.Plan != plan)
            publish.Verdicts = books.Lanes.Judge(message);

        var (first, free) = (0, 0);
        Span<Signal> signals = stackalloc Signal[plan.Steps.Length];
        for (var i = 0; i < signals.Length; i++)
        {
            var (step, verdict, dependencies) = (
                plan.Steps[i],
                publish.Verdicts?.Steps[i] ?? default,
                Signal.Succeeded
            );
            foreach (var dependency in step.After)
                dependencies = signals[dependency] > dependencies ? signals[dependency] : dependencies;
            var outcome =
                verdict.Skip ? Outcome.Filtered
                : verdict.Error is not null ? Outcome.Failed
                : verdict.Deferred ? Outcome.None
                : RunOnTable.Unrun(step.RunOn, dependencies);
            signals[i] =
                dependencies == Signal.Unsettled || outcome == Outcome.None
                    ? Signal.Unsettled
                    : RunOnTable.SignalOf(outcome, dependencies);
            if (dependencies == Signal.Unsettled || outcome != Outcome.None)
                continue;
            first++;
            free += message.Delay == TimeSpan.Zero && IsFree(books.Lanes.All[i], message) ? 1 : 0;
        }
        return (first, free);
    }

    // Each unfinished message is then running somewhere, so the consumers' concurrency bounds a hand-off.
    private bool NothingIsIdle =>
        Array.TrueForAll(books.Lanes.All, lane =>
            lane.Count(Stage.Ready) + lane.Count(Stage.Parked) + lane.Count(Stage.Retrying) == 0
        );

    private bool IsFree(LiveConsumer lane, Message message) =>
        lane is { Present: true, Paused: false }
        && lane.Count(Stage.Ready) == 0
        && lane.Keys.IsFree(message)
        && (
            lane.Spec.Pull
                ? lane.Workers.Count > 0 && lane.Count(Stage.Leased) < lane.Spec.Concurrency
                : lane.Offers < lane.Spec.Concurrency
        )
        && breakers.Allows(lane)
        && Pace.Allows(books, lane);
}
