using System.Globalization;

namespace Mq.Rules;

/// <summary>Pull consumers: hands ready deliveries to waiting workers, and takes their answers.</summary>
internal sealed class Leases(Books books, Flow flow, Watchers watchers, Breakers breakers)
{
    // Until the queue serves, no worker can answer, so no lease expires.
    private bool _serving;

    public bool AnyOpen => Array.Exists(books.Lanes.All, static lane => lane.Count(Stage.Leased) > 0);

    /// <summary>Workers get no answers, so no lease expires until <see cref="Restart"/>.</summary>
    public void Suspend() => _serving = false;

    /// <summary>Workers can reach the queue, after a time in which they could not. Each open lease has its full time again.</summary>
    public void Restart()
    {
        _serving = true;
        foreach (var message in AnyOpen ? books.State.PendingMessages() : [])
        {
            foreach (var delivery in message.Deliveries)
            {
                if (delivery.Stage == Stage.Leased)
                    Renew(delivery, Math.Max(delivery.Progress.Due, FullTime(delivery)));
            }
            books.Output.MayCut();
        }
    }

    public void Take(Take take)
    {
        Require.Count("max", take.Max);
        var lane = PullLane(take.Consumer);
        if (!lane.Present)
            throw new MqException(
                MqError.Conflict,
                $"Consumer '{take.Consumer}' is absent; declare it again before taking from it."
            );
        take.Answer = [];
        take.Place = lane.Workers.AddLast(take);
        books.Lanes.Wake(lane);
    }

    /// <summary>For a worker that has had its chance to be served at once, which in a hand-off includes a waiting producer's message.</summary>
    public void WaitOrLeave(Take take)
    {
        if (take.Place is not { List: { } workers })
            return;
        if (take.Timeout == 0)
            books.TurnAway(take, null);
        else if (workers.Count > books.Queue.MaxWaitingWorkers)
            books.TurnAway(
                take,
                new MqException(
                    MqError.Full,
                    $"Consumer '{take.Consumer}' already has {books.Queue.MaxWaitingWorkers} waiting workers (max-waiting)."
                )
            );
        else
            books.Await(take);
    }

    public void Serve(LiveConsumer lane)
    {
        while (lane.Workers.First?.Value is Take worker && CanLease(lane))
        {
            var taken = new List<PulledDelivery>();
            for (
                long bytes = 0;
                !worker.OnlyWaits && taken.Count < worker.Max && bytes < Sizes.AnswerBytes && CanLease(lane);

            )
            {
                var delivery = Breakers.NextOf(lane)!.Value;
                Lease(lane, delivery);
                taken.Add(Describe(delivery));
                bytes += Sizes.Of(taken[^1]);
            }
            worker.Recorded = taken.Count > 0;
            books.Answer(worker, taken);
        }
    }

    public void Peek(Peek peek)
    {
        Require.Count("max", peek.Max);
        var ready = PullLane(peek.Consumer).Ready;
        var (first, shown) = (new List<StoredDelivery>(), new List<PulledDelivery>());
        for (
            long bytes = 0;
            first.Count < peek.Max && bytes < Sizes.AnswerBytes && ready.Peek() is { } delivery;
            bytes += Sizes.Of(shown[^1])
        )
        {
            ready.Remove(delivery);
            first.Add(delivery);
            shown.Add(Describe(delivery));
        }
        first.ForEach(ready.Add);
        books.Answer(peek, shown);
    }

    public void Acknowledge(Acknowledge command)
    {
        Require.Results(command.Items);
        ForEachOpen(
            command,
            ack => ack.Lease,
            (ack, delivery) =>
            {
                flow.Succeed(delivery, End(delivery), ack.Result);
                books.Lanes[delivery].Failures.Reset();
                breakers.Succeeded(books.Lanes[delivery]);
            }
        );
    }

    public void Reject(Reject command) =>
        ForEachOpen(
            command,
            nack => nack.Lease,
            (nack, delivery) =>
                Fail(delivery, nack with { Error = nack.Error ?? "The worker rejected it." }, mayHaveRun: false)
        );

    public void Renew(Renew command) =>
        ForEachOpen(command, lease => lease, (_, delivery) => Renew(delivery, FullTime(delivery)));

    public void Postpone(Postpone command) =>
        ForEachOpen(
            command,
            item => item.Lease,
            (item, delivery) => flow.Postpone(delivery, Micros.Of(item.RetryAfter))
        );

    public void Expire(StoredDelivery delivery)
    {
        if (_serving)
            Fail(delivery, new Nack("", "The lease expired."), mayHaveRun: true);
    }

    private long FullTime(StoredDelivery delivery) => books.Now + books.Lanes[delivery].Spec.Lease;

    private void Renew(StoredDelivery delivery, long expires)
    {
        books.Record(new LeaseRenewed(books.Now, delivery.Message.Id, delivery.Consumer, expires), delivery);
        flow.SetAlarm(delivery, expires);
    }

    private bool CanLease(LiveConsumer lane) =>
        lane.Count(Stage.Leased) < lane.Spec.Concurrency
        && lane.Ready.Peek() is not null
        && breakers.Allows(lane)
        && Pace.Allows(books, lane);

    private void Lease(LiveConsumer lane, StoredDelivery delivery)
    {
        var (lease, expires) = (books.Random.NextInt64(1, long.MaxValue), books.Now + lane.Spec.Lease);
        lane.Ready.Remove(delivery);
        lane.Move(delivery, Stage.Leased);
        Pace.Count(books, lane);
        Breakers.Started(lane, delivery);
        books.Record(
            new DeliveryLeased(
                books.Now,
                delivery.Message.Id,
                delivery.Consumer,
                delivery.Progress.Attempts + 1,
                lease,
                expires
            ),
            delivery
        );
        flow.SetAlarm(delivery, expires);
        watchers.Received(delivery.Message);
    }

    private void Fail(StoredDelivery delivery, Nack nack, bool mayHaveRun)
    {
        var lane = books.Lanes[delivery];
        var backoff = lane.Spec.Retry.Decide(
            delivery.Progress.Attempts + 1,
            nack.Permanent,
            nack.RetryAfter,
            books.Random.NextDouble()
        );
        flow.Fail(delivery, End(delivery, nack.Error, mayHaveRun), nack.Error!, backoff, mayHaveRun);
        // A worker that never answers is out of reach, as a receiver that times out is.
        var failure = new Failure(nack.Permanent, Outage: mayHaveRun, RetryAfter: null);
        if (lane.Spec.Breaker?.Counts(failure) == true)
            lane.Failures.Extend();
        breakers.Failed(lane, delivery, failure);
    }

    /// <summary>Notes the end of a lease, and returns when it began.</summary>
    private long End(StoredDelivery delivery, string? error = null, bool expired = false)
    {
        var progress = delivery.Progress;
        books.Output.Open.EndedLeases.Add(
            new EndedLease(delivery, progress.Attempts + 1, progress.LeasedAt, books.Now, error, expired)
        );
        return progress.LeasedAt;
    }

    private void ForEachOpen<T>(LeaseCommand<T> command, Func<T, string> leaseOf, Action<T, StoredDelivery> act)
    {
        Require.Items(command.Items.Length);
        Require.That(command.Items.All(item => leaseOf(item) is not null), "Each item needs a lease.");
        var consumer = PullLane(command.Consumer).Spec.Name;
        var stale = new List<string>();
        foreach (var item in command.Items)
        {
            if (FindOpen(consumer, leaseOf(item)) is { } delivery)
                act(item, delivery);
            else
                stale.Add(leaseOf(item));
        }
        command.Recorded = stale.Count < command.Items.Length;
        books.Answer(command, stale);
    }

    // A lease reads "<message id>.<random number>", so it locates its delivery with no table of its own.
    private StoredDelivery? FindOpen(string consumer, ReadOnlySpan<char> lease) =>
        lease.LastIndexOf('.') is >= 0 and var dot
        && MessageId.TryParse(lease[..dot], out var id)
        && long.TryParse(
            lease[(dot + 1)..],
            NumberStyles.AllowHexSpecifier,
            CultureInfo.InvariantCulture,
            out var number
        )
        && books.State.Find(id)?.DeliveryOf(consumer) is { Stage: Stage.Leased } delivery
        && delivery.Progress.Lease == number
            ? delivery
            : null;

    private PulledDelivery Describe(StoredDelivery delivery)
    {
        var (message, progress) = (delivery.Message, delivery.Progress);
        var leased = progress.Lease != 0;
        return new PulledDelivery(
            message.Id,
            message.Content,
            progress.Attempts + 1,
            progress.MayHaveRun,
            delivery.ResultsOfDependencies(),
            leased ? string.Create(CultureInfo.InvariantCulture, $"{message.Id}.{progress.Lease:x}") : "",
            leased ? Micros.ToMoment(progress.Due + books.Skew) : null
        );
    }

    // Workers are deployed apart from the queue, so a former name still reaches their consumer.
    private LiveConsumer PullLane(string consumer)
    {
        var lane = books.Lanes.Find(consumer) ?? books.Lanes.SuccessorOf(consumer) ?? books.Lanes.Get(consumer);
        return lane.Spec.Pull
            ? lane
            : throw new MqException(
                MqError.Conflict,
                $"Consumer '{consumer}' has a handler; only a pull consumer has workers."
            );
    }
}
