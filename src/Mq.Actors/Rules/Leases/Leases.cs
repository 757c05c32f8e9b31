namespace Mq.Rules;

/// <summary>The leases that workers hold: granting and renewing them, and the ways in which they end.</summary>
internal sealed class Leases(
    QueueState state,
    LiveConsumers consumers,
    DeliveryScheduler scheduler,
    CircuitBreakers breakers,
    Recorder recorder,
    Replies replies,
    PendingCommits commits,
    TimerQueue timers,
    RulesClock clock,
    Random random
)
{
    // No lease expires while workers cannot answer, which they cannot until the queue serves.
    private bool _isSuspended = true;

    public bool AnyOpen => Array.Exists(consumers.All, static consumer => consumer.Count(Stage.Leased) > 0);

    public void Grant(StoredDelivery delivery)
    {
        var number = random.NextInt64(1, long.MaxValue);
        var expires = FullTimeFromNow(delivery);
        var attempt = delivery.Progress.Attempts + 1;
        recorder.Record(
            new DeliveryLeased(clock.Now, delivery.Message.Id, delivery.Consumer, attempt, number, expires),
            delivery
        );
        timers.SetFor(delivery, expires);
    }

    public void Acknowledge(Acknowledge command)
    {
        Require.Results(command.Items);
        ForEachOpen(command, ack => ack.Lease, Succeed);
    }

    public void Reject(Reject command) => ForEachOpen(command, nack => nack.Lease, Reject);

    public void Renew(Renew command) =>
        ForEachOpen(command, lease => lease, (delivery, _) => Renew(delivery, FullTimeFromNow(delivery)));

    public void Postpone(Postpone command) => ForEachOpen(command, item => item.Lease, Postpone);

    public void Expire(StoredDelivery delivery)
    {
        if (!_isSuspended)
            Fail(delivery, new Nack(Lease: "", "The lease expired."), expired: true);
    }

    /// <summary>Workers get no answers, so no lease expires until <see cref="Restart"/>.</summary>
    public void Suspend() => _isSuspended = true;

    /// <summary>
    /// Workers can reach the queue, after a time in which they could not. Each open lease has its full time again.
    /// </summary>
    public void Restart()
    {
        _isSuspended = false;
        if (!AnyOpen)
            return;
        foreach (var message in state.PendingMessages())
        {
            foreach (var delivery in message.Deliveries)
            {
                if (delivery.Stage == Stage.Leased)
                    Renew(delivery, Math.Max(delivery.Progress.Due, FullTimeFromNow(delivery)));
            }
            recorder.CutIfFull();
        }
    }

    private long FullTimeFromNow(StoredDelivery delivery) => clock.Now + consumers[delivery].Spec.Lease;

    private void Renew(StoredDelivery delivery, long expires)
    {
        recorder.Record(new LeaseRenewed(clock.Now, delivery.Message.Id, delivery.Consumer, expires), delivery);
        timers.SetFor(delivery, expires);
    }

    private void Succeed(StoredDelivery delivery, Ack ack)
    {
        var consumer = consumers[delivery];
        ReportEnd(delivery, error: null, expired: false);
        scheduler.Succeed(delivery, delivery.Progress.LeasedAt, ack.Result);
        consumer.Failures.Reset();
        breakers.OnSucceeded(consumer);
    }

    private void Postpone(StoredDelivery delivery, Postponement postponement)
    {
        CountAttempt(delivery);
        scheduler.Postpone(delivery, Micros.Of(postponement.RetryAfter));
    }

    private void Reject(StoredDelivery delivery, Nack nack) => Fail(delivery, nack, expired: false);

    private void Fail(StoredDelivery delivery, Nack nack, bool expired)
    {
        var consumer = consumers[delivery];
        var progress = delivery.Progress;
        var error = nack.Error ?? "The worker rejected it.";
        var backoff = consumer.Spec.Retry.Decide(
            progress.Attempts + 1,
            nack.Permanent,
            nack.RetryAfter,
            random.NextDouble()
        );
        ReportEnd(delivery, error, expired);
        scheduler.Fail(delivery, progress.LeasedAt, error, nack.Detail, backoff, mayHaveRun: expired);

        // A worker that never answers is out of reach, as a receiver that times out is.
        var failure = new Failure(nack.Permanent, Outage: expired, RetryAfter: null);
        if (consumer.Spec.Breaker?.Counts(failure) == true)
            consumer.Failures.Extend();
        breakers.OnFailed(consumer, delivery, failure);
    }

    private void ReportEnd(StoredDelivery delivery, string? error, bool expired)
    {
        var progress = delivery.Progress;
        var ended = new EndedLease(delivery, progress.Attempts + 1, progress.LeasedAt, clock.Now, error, expired);
        commits.Current.EndedLeases.Add(ended);
        CountAttempt(delivery);
    }

    private void CountAttempt(StoredDelivery delivery)
    {
        // How long a lease from before the restart had waited is not known.
        if (delivery.ReadySince is { } readySince)
            consumers[delivery].CountAttempt(readySince, delivery.Progress.LeasedAt, clock.Now);
    }

    /// <summary>Acts on each item whose lease is open, and answers with the leases of the others.</summary>
    private void ForEachOpen<T>(LeaseCommand<T> command, Func<T, string> leaseOf, Action<StoredDelivery, T> act)
    {
        Require.Items(command.Items.Length);
        Require.That(command.Items.All(item => leaseOf(item) is not null), "Each item needs a lease.");
        var consumer = consumers.GetForWorker(command.Consumer).Name;
        var stale = new List<string>();
        foreach (var item in command.Items)
        {
            if (FindOpen(consumer, leaseOf(item)) is { } delivery)
                act(delivery, item);
            else
                stale.Add(leaseOf(item));
        }
        command.Recorded = stale.Count < command.Items.Length;
        replies.Answer(command, stale);
    }

    private StoredDelivery? FindOpen(string consumer, string lease)
    {
        if (LeaseToken.Parse(lease) is not { } token)
            return null;
        if (state.Find(token.Message)?.DeliveryOf(consumer) is not { } delivery)
            return null;
        var isOpen = delivery.Stage == Stage.Leased && delivery.Progress.Lease == token.Number;
        return isOpen ? delivery : null;
    }
}
