namespace Mq.Rules;

/// <summary>Hands a pull consumer's ready deliveries to its waiting workers, first come, first served.</summary>
internal sealed class WorkerDispatch(
    QueueSpec queue,
    LiveConsumers consumers,
    Leases leases,
    PublishWatchers watchers,
    CircuitBreakers breakers,
    RateLimiter rates,
    Replies replies,
    RulesClock clock
)
{
    public IEnumerable<Command> Waiting => consumers.All.SelectMany(consumer => consumer.WaitingWorkers);

    public void Add(Take take)
    {
        Require.Count("max", take.Max);
        var consumer = consumers.GetForWorker(take.Consumer);
        if (!consumer.IsPresent)
            throw new MqException(
                MqError.Conflict,
                $"Consumer '{take.Consumer}' is absent; declare it again before taking from it."
            );
        take.WaitAtEndOf(consumer.WaitingWorkers);
        consumers.Wake(consumer);
    }

    /// <summary>
    /// For a worker that has had its chance to be served at once. In a hand-off, that includes a waiting producer's
    /// message.
    /// </summary>
    public void WaitOrAnswer(Take take)
    {
        if (!take.IsWaiting)
            return;
        if (take.Timeout == 0)
        {
            EndWait(take, reason: null);
        }
        else if (take.WaitList!.Count > queue.MaxWaitingWorkers)
        {
            var tooMany =
                $"Consumer '{take.Consumer}' already has {queue.MaxWaitingWorkers} waiting workers (max-waiting).";
            EndWait(take, new MqException(MqError.Full, tooMany));
        }
        else
        {
            replies.StartTimeout(take);
        }
    }

    /// <summary>With no reason, the wait has timed out, and the worker gets no deliveries.</summary>
    public void EndWait(Take take, Exception? reason)
    {
        if (reason is null)
            replies.AnswerNow(take, []);
        else
            replies.RefuseNow(take, reason);
    }

    public void Serve(LiveConsumer consumer)
    {
        while (consumer.WaitingWorkers.Count > 0 && CanLease(consumer))
        {
            var take = (Take)consumer.WaitingWorkers.First!.Value;
            var taken = take.OnlyWaits ? [] : LeaseUpTo(consumer, take.Max);
            take.Recorded = taken.Count > 0;
            replies.Answer(take, taken);
        }
    }

    public void Peek(Peek peek)
    {
        Require.Count("max", peek.Max);
        var ready = consumers.GetForWorker(peek.Consumer).Ready;
        var shown = new List<PulledDelivery>();
        var bytes = 0L;
        foreach (var delivery in ready.PeekMany(peek.Max))
        {
            if (bytes >= Sizes.AnswerBytes)
                break;
            var pulled = Describe(delivery);
            shown.Add(pulled);
            bytes += Sizes.Of(pulled);
        }
        replies.Answer(peek, shown);
    }

    private bool CanLease(LiveConsumer consumer)
    {
        if (consumer.Count(Stage.Leased) >= consumer.Spec.Concurrency || consumer.Ready.Peek() is null)
            return false;
        return breakers.AllowsStart(consumer) && rates.AllowsStart(consumer);
    }

    private List<PulledDelivery> LeaseUpTo(LiveConsumer consumer, int max)
    {
        var taken = new List<PulledDelivery>();
        var bytes = 0L;
        while (taken.Count < max && bytes < Sizes.AnswerBytes && CanLease(consumer))
        {
            var delivery = CircuitBreakers.NextToStart(consumer)!.Value;
            consumer.Ready.Remove(delivery);
            consumer.Move(delivery, Stage.Leased);
            rates.OnStarted(consumer);
            CircuitBreakers.OnStarted(consumer, delivery);
            leases.Grant(delivery);
            watchers.OnReceived(delivery.Message);

            var pulled = Describe(delivery);
            taken.Add(pulled);
            bytes += Sizes.Of(pulled);
        }
        return taken;
    }

    private PulledDelivery Describe(StoredDelivery delivery)
    {
        var message = delivery.Message;
        var progress = delivery.Progress;
        return new PulledDelivery(
            message.Id,
            message.Content,
            Attempt: progress.Attempts + 1,
            Redelivered: progress.MayHaveRun,
            delivery.ResultsOfDependencies(),
            Lease: progress.IsLeased ? new LeaseToken(message.Id, progress.Lease).ToString() : "",
            Expires: progress.IsLeased ? clock.TimeOfDay(progress.Due) : null
        );
    }
}
