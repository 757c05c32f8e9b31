using Mq.Rules;

namespace Mq.Tests.Simulation;

/// <summary>
/// The guarantees, written naively and apart from the rules. It sees what a user could: the declarations, the audit log
/// as it reaches the disk, and attempts as they start.
/// </summary>
internal sealed class Model(QueueSpec queue)
{
    private readonly List<SourceProblem> _problemsAwaitingCheckpoint = [];
    private readonly List<SourceProblem> _problems = [];
    private DateTimeOffset _servingSince;

    public QueueSpec Queue { get; private set; } = queue;
    public OrderedDictionary<MessageId, ModelMessage> Messages { get; } = [];
    public OrderedDictionary<string, ModelConsumer> Registered { get; } = [];
    public ModelWaits Waits => field ??= new ModelWaits(this);
    public ModelSchedules Schedules => field ??= new ModelSchedules(this);
    public ModelGroups Groups => field ??= new ModelGroups(this);
    public bool HasHadStrictOrder { get; private set; }

    /// <summary>Their handlers have succeeded since the last restart. The journal may not know that yet.</summary>
    public HashSet<ModelDelivery> SucceededOffDisk { get; } = [];

    /// <summary>How many attempts have started ahead of the commit of their key's last outcome.</summary>
    public int StartsInWindows { get; private set; }

    public IEnumerable<ModelMessage> Pending => Messages.Values.Where(m => m.State == "pending");

    public static int SerialOf(Message message) => BitConverter.ToInt32(message.Body.Span);

    public static bool SameKey(ConsumerSpec consumer, ModelMessage one, ModelMessage other) =>
        !one.Redriven
        && !other.Redriven
        && (consumer.StrictOrder || (one.Content.Key is { } key && key == other.Content.Key));

    public ModelMessage? Stored(Message content) =>
        Messages.Values.SingleOrDefault(m => SerialOf(m.Content) == SerialOf(content));

    /// <summary>The deliveries at a consumer that nothing but the consumer itself can hold back.</summary>
    public IEnumerable<(ModelMessage Message, ModelDelivery Delivery)> PlainlyReady(string consumer) =>
        from message in Pending
        where !Registered[consumer].Spec.StrictOrder && message.Content is { Key: null, Delay.Ticks: 0, At: null }
        let delivery = message.Deliveries.GetValueOrDefault(consumer)
        where delivery is { Leased: false, RetryAt: null, DelayedUntil: null } && message.HasReached(delivery)
        select (message, delivery);

    public int Leases(string consumer) =>
        Pending.Count(m => m.Deliveries.GetValueOrDefault(consumer) is { Leased: true });

    /// <summary>
    /// Four things are not in the audit log: a consumer's settings, a held message's plan, which of two deliveries a
    /// merge keeps, and checkpoints.
    /// </summary>
    public void Commit(Rules.Record record)
    {
        Schedules.Commit(record);
        HasHadStrictOrder |= record is ConsumerRegistered { Spec.StrictOrder: true };
        if (record is ConsumerRegistered or DeliveryRedriven or Opened)
            Groups.ForgetTurns();
        switch (record)
        {
            case ScheduleRecord:
                break;
            case ConsumerRegistered r when !Registered.TryAdd(r.Spec.Name, new ModelConsumer(r.Spec)):
                Registered[r.Spec.Name].Spec = r.Spec;
                break;
            case MessagePlanned r:
                Plan(Messages[r.Id]);
                break;
            case MessageReplanned r:
                Rename(Messages[r.Id], r.Former, r.Consumer, r.KeepsFormer);
                break;
            case CheckpointSaved r:
                Assert.Equal(Producers.ProblemsBefore(r.Checkpoint), _problemsAwaitingCheckpoint);
                _problemsAwaitingCheckpoint.Clear();
                break;
            case SnapshotBegan r:
                Assert.Equal(_problems.Count(p => p.Kind == SourceProblemKind.Skipped), r.Totals.SourceSkipped);
                Assert.Equal(_problems.Count(p => p.Kind == SourceProblemKind.Lost), r.Totals.SourceLost);
                break;
            default:
                if (AuditEntries.Of(record, 0) is { } entry)
                    Commit(entry);
                break;
        }
    }

    public void CheckCommit()
    {
        Schedules.CheckCommit();
        Assert.Empty(_problemsAwaitingCheckpoint);
        foreach (var consumer in Registered.Values)
            consumer.Breaker.CheckCommit();
        Assert.DoesNotContain(Pending.SelectMany(m => m.Deliveries.Values), d =>
            d.End is null && !Registered.ContainsKey(d.Consumer)
        );
    }

    /// <summary>A rate is kept within one run.</summary>
    public void Restart(QueueSpec limits, DateTimeOffset servingSince)
    {
        Queue = limits;
        _servingSince = servingSince;
        SucceededOffDisk.Clear();
        foreach (var consumer in Registered.Values)
        {
            consumer.LastLease = default;
            consumer.Breaker.Restarted();
        }
    }

    public void Start(MessageId id, string name, int attempt, DateTimeOffset now, bool firm = false)
    {
        var message = Messages[id];
        var delivery = message.Deliveries[name];
        var consumer = Registered[name];
        Assert.Equal(("pending", null), (message.State, delivery.End));
        Assert.False(Consumers.Skips(name, message.Content), "started though its filter does not match");
        Assert.Equal("runs", Expected(message, delivery));
        Assert.DoesNotContain(message.Ancestors(delivery), ancestor =>
            ancestor.End == "cancelled" && !Consumers.IsRemovedWithSkip(ancestor.Consumer)
        );
        Assert.Equal(delivery.Failures + 1, attempt);
        Assert.InRange(attempt, 1, consumer.Spec.Retry.Attempts);
        Assert.False(now < delivery.RetryAt, "started early");
        Assert.False(consumer.Spec.Signal, "a signal consumer ran something");
        Waits.CheckStart(message, delivery, now, firm);
        delivery.HasBegun = true;
        Assert.False(consumer.Paused && !firm, "started while paused");
        var ahead = UnfinishedAhead(message, name);
        Assert.True(ahead.Count < consumer.Spec.OrderWindow, "a crash could repeat too many of one key");
        Assert.True(SucceededOffDisk.IsSupersetOf(ahead), "started before an earlier message of its key succeeded");
        StartsInWindows += Math.Sign(ahead.Count);
        consumer.Breaker.Started(delivery, now, firm);
        message.Started = true;
    }

    /// <summary>Checks what a handler or worker is given.</summary>
    public static void Hand(
        ModelMessage message,
        ModelDelivery delivery,
        bool redelivered,
        IReadOnlyDictionary<string, string> results
    )
    {
        Assert.True(redelivered || !delivery.Unaccounted, "a repeat is not marked");
        delivery.Unaccounted = true;
        Assert.Equal(
            message.Ancestors(delivery).Select(d => d.Result).OfType<string>().Order(),
            results.Values.Order()
        );
    }

    private List<ModelDelivery> UnfinishedAhead(ModelMessage message, string consumer) =>
        [
            .. Pending
                .TakeWhile(other => other != message)
                .Where(other => SameKey(Registered[consumer].Spec, message, other))
                .Select(other => other.Deliveries.GetValueOrDefault(consumer))
                .OfType<ModelDelivery>()
                .Where(delivery => delivery.End is null),
        ];

    private static string[] Replace(IEnumerable<string> names, string former, string name) =>
        [.. names.Select(one => one == former ? name : one).Distinct()];

    private static void Rename(ModelMessage message, string former, string name, bool keepsFormer)
    {
        var kept = message.Deliveries[keepsFormer ? former : name];
        if (message.Deliveries.GetValueOrDefault(keepsFormer ? name : former) is { } dropped)
            Merge(message, dropped, kept);
        message.Deliveries.Remove(kept.Consumer);
        kept.Consumer = name;
        message.Deliveries.Add(name, kept);
        foreach (var delivery in message.Deliveries.Values)
            delivery.After = Replace(delivery.After, former, name);
    }

    private static void Merge(ModelMessage message, ModelDelivery dropped, ModelDelivery kept)
    {
        Assert.True(dropped.End != "succeeded", "a merge dropped a success");
        Assert.False(dropped.End is null && kept.End == "cancelled", "a merge gave up work that was still to do");
        var beforeKept = message.Ancestors(kept).Append(kept).ToList();
        foreach (
            var dependent in message.Deliveries.Values.Where(delivery => delivery.After.Contains(dropped.Consumer))
        )
        {
            var inherited = dropped.RunOn == RunOn.Success ? dropped.After : [];
            string[] instead = beforeKept.Contains(dependent) ? [] : [kept.Consumer];
            dependent.After = [.. dependent.After.Except([dropped.Consumer]).Union(inherited).Union(instead)];
        }
        message.Deliveries.Remove(dropped.Consumer);
        message.WasRearranged = true;
    }

    private static void End(ModelMessage message, AuditEntry entry)
    {
        var ends = message.Deliveries.Values.Select(d => d.End).ToList();
        Assert.Equal(entry.Event == "purged" ? "dead" : "pending", message.State);
        Assert.DoesNotContain(null, ends);
        if (entry.Event is "completed" or "dead")
            Assert.Equal(entry.Event == "dead", ends.Contains("failed"));
        Assert.False(entry.Event is "completed" && ends.Contains("blocked"), "completed with a delivery still blocked");
        if (entry.Event is "completed")
            Assert.Equal(entry.Reason == "unmatched", ends.TrueForAll(end => end == "filter"));
        Assert.False(
            entry.Event == "withdrawn" && (message.Started || message.Confirmed),
            "withdrawn after it was started or confirmed"
        );
        message.State = entry.Event;
    }

    public static string Expected(ModelMessage message, ModelDelivery delivery)
    {
        Assert.DoesNotContain(message.Ancestors(delivery), ancestor => ancestor.End is null);
        var ends = Standing(delivery).ToList();
        string[] row =
            ends.Contains("failed") || ends.Contains("blocked") ? ["blocked", "runs", "runs"]
            : ends.Contains("not triggered") ? ["not triggered", "not triggered", "runs"]
            : ["runs", "not triggered", "runs"];
        return row[(int)delivery.RunOn];

        IEnumerable<string> Standing(ModelDelivery of) =>
            of
                .After.Select(name => message.Deliveries[name])
                .SelectMany(dependency =>
                    dependency.End is "filter" or "cancelled" ? Standing(dependency) : [dependency.End!]
                );
    }

    private void Commit(AuditEntry entry)
    {
        if (entry.Event is "source-skipped" or "source-lost")
            OfSource(entry);
        else if (entry.Message is not { } id)
            OfConsumer(entry);
        else if (entry.Event == "accepted")
            Accept(id, entry);
        else
            OfMessage(id, entry);
    }

    private void OfMessage(MessageId id, AuditEntry entry)
    {
        var message = Messages[id];
        var delivery = entry.Consumer is null ? null : message.Deliveries[entry.Consumer];
        if (delivery?.End == "blocked" && entry.Event == "cancelled")
            message.WasRearranged = true;
        else
            delivery?.EndedAt = entry.Time;
        if (Waits.TryCommit(message, delivery, entry))
            return;
        if (delivery is null)
            End(message, entry);
        else if (entry.Event == "redriven")
            Redrive(message, delivery);
        else
            OfDelivery(id, entry);
    }

    private void OfSource(AuditEntry entry)
    {
        var kind = entry.Event == "source-lost" ? SourceProblemKind.Lost : SourceProblemKind.Skipped;
        var problem = new SourceProblem(kind, entry.Reason!);
        Assert.DoesNotContain(problem, _problems);
        _problems.Add(problem);
        _problemsAwaitingCheckpoint.Add(problem);
    }

    private void OfConsumer(AuditEntry entry)
    {
        var name = entry.Consumer!;
        if (entry.Event is "removed")
            Assert.True(Registered.Remove(name));
        else if (entry.Event is "renamed")
            Rename(entry.Reason!["formerly ".Length..], name);
        else if (entry.Event is "paused" or "resumed")
            Registered[name].Paused = entry.Event is "paused";
        else
            Registered[name].Breaker.Logged(entry);
    }

    private void Rename(string former, string name)
    {
        Assert.True(Registered.Remove(former, out var old));
        if (!Registered.TryAdd(name, old))
        {
            Registered[name].Paused |= old.Paused;
            if (old.Breaker.IsOpen && !Registered[name].Breaker.IsOpen)
                Registered[name].Breaker = old.Breaker;
        }
        foreach (var (own, consumer) in Registered)
            consumer.Spec = consumer.Spec with
            {
                Name = own,
                After = [.. Replace(consumer.Spec.After, former, name).Except([own])],
            };
    }

    private void Plan(ModelMessage message)
    {
        foreach (var (name, consumer) in Registered)
            message.Deliveries.Add(name, new ModelDelivery(consumer.Spec));
    }

    private void Accept(MessageId id, AuditEntry entry)
    {
        var content = entry.Content!;
        Assert.True(ModelSchedules.IsScheduled(content) || Stored(content) is null, "stored twice");
        Assert.False(
            Queue.ExpireAfter is not null && content is { ExpiresAfter: null, ExpiresAt: null },
            "it did not get its queue's expiry"
        );
        Assert.DoesNotContain(Messages.Values, first =>
            content.DedupeKey is not null
            && first.State != "withdrawn"
            && (first.Content.Key, first.Content.DedupeKey) == (content.Key, content.DedupeKey)
            && entry.Time < first.Accepted.AddMicroseconds(Queue.DedupeWindow)
        );
        if (Queue.IsHandOff)
            CheckNothingIsIdle();
        Messages.Add(id, new ModelMessage(content, entry.Time));
        Plan(Messages[id]);
        CheckRoom();
        Groups.CheckAccepted(Messages[id]);
        var keptSlots = Messages.Values.Count(m => m.State == "dead") - Queue.MaxDead;
        Assert.False(
            Queue.Capacity > 0 && Pending.Count() + keptSlots > Queue.Capacity,
            "took a slot that a dead letter keeps"
        );
    }

    // A limit that is lowered drops nothing, so the bounds hold where a message comes in.
    private void CheckRoom()
    {
        Assert.False(Queue.Capacity > 0 && Pending.Count() > Queue.Capacity, "over capacity");
        Assert.True(Pending.Sum(m => m.Content.Body.Length) <= Queue.MaxBytes, "over max-bytes");
    }

    // Starts of handlers are not in the log, so for those it is the number that is checked.
    private void CheckNothingIsIdle()
    {
        foreach (var (name, consumer) in Registered)
        {
            var reached = Pending.Count(m =>
                m.Deliveries.GetValueOrDefault(name) is { } delivery && m.HasReached(delivery)
            );
            Assert.True(
                reached <= (consumer.Spec.Pull ? Leases(name) : consumer.Spec.Concurrency),
                $"a hand-off took a message while one waits at {name}"
            );
        }
    }

    private void Redrive(ModelMessage message, ModelDelivery delivery)
    {
        Assert.True(
            delivery.End is "failed" or "blocked" && message.State is "dead" or "pending",
            "redrove what had not failed"
        );
        Assert.True(
            delivery.End is "blocked" || Registered.ContainsKey(delivery.Consumer),
            "redrove a failure that nothing can run again"
        );
        var revived = message.State == "dead";
        delivery.End = null;
        delivery.Signal = delivery.Failures == 0 ? delivery.Signal : null;
        delivery.SignalDeadline = null;
        delivery.DelayedUntil = null;
        delivery.HasBegun = false;
        message.Expired = false;
        delivery.Failures = 0;
        delivery.RetryAt = null;
        message.State = "pending";
        message.Redriven = true;
        if (revived)
            Groups.CheckRedriven(message);
        if (revived && Pending.Count() > 1)
            CheckRoom();
    }

    private void OfDelivery(MessageId id, AuditEntry entry)
    {
        var name = entry.Consumer!;
        var message = Messages[id];
        var delivery = message.Deliveries[name];
        var isSkippedOver =
            entry.Reason == "consumer removed" && delivery.End == "blocked" && Consumers.IsRemovedWithSkip(name);
        if (!isSkippedOver)
            Assert.Equal(("pending", null), (message.State, delivery.End));
        if (entry.Event is not ("leased" or "retried") && Registered.TryGetValue(name, out var consumer))
            consumer.Breaker.Ended(delivery, entry, consumer.Spec);
        switch (entry.Event, entry.Reason)
        {
            case ("leased", _):
                CheckLease(message, delivery, entry.Time);
                Start(id, name, entry.Attempt!.Value, entry.Time);
                break;
            case ("succeeded", _):
                Assert.True(delivery.Unaccounted, "succeeded without running");
                if (Registered[name].Spec.OrderWindow > 1)
                    Assert.Empty(UnfinishedAhead(message, name));
                delivery.End = "succeeded";
                delivery.Result = entry.Result;
                break;
            case ("failed", _) when entry.Attempt is null:
                Assert.Contains(message.Deliveries.Values, other => message.Ancestors(other).Contains(delivery));
                delivery.End = "failed";
                break;
            case ("failed", _):
                Fail(delivery, entry);
                break;
            case ("postponed", _):
                Assert.True(delivery.Unaccounted, "postponed without running");
                delivery.RetryAt = entry.RetryAt;
                delivery.Unaccounted = false;
                break;
            case ("retried", _):
                Assert.True(delivery.RetryAt > entry.Time, "ended a backoff that there was not");
                delivery.RetryAt = null;
                break;
            case ("skipped", "filter"):
                Assert.True(Consumers.Skips(name, message.Content), "skipped though its filter matches");
                delivery.End = "filter";
                break;
            case ("cancelled", _):
                delivery.End = "cancelled";
                break;
            default:
                Assert.False(
                    Consumers.Skips(name, message.Content),
                    "the table was applied to a consumer that does not match"
                );
                Assert.Equal(Expected(message, delivery), delivery.End = entry.Reason ?? entry.Event);
                break;
        }
        delivery.Leased = entry.Event == "leased";
        // A handler has had it since it waited for a signal, so if its consumer changes back, it waits anew.
        if (entry.Event is "failed" or "postponed")
            delivery.SignalDeadline = null;
    }

    private void Fail(ModelDelivery delivery, AuditEntry entry)
    {
        var error = entry.Error!;
        Assert.Equal(++delivery.Failures, entry.Attempt);
        var wasLast = delivery.Failures == Registered[delivery.Consumer].Spec.Retry.Attempts;
        Assert.Equal(
            wasLast || error.Contains("for good") || error.Contains("The process ended") || error.Contains("filter"),
            entry.RetryAt is null
        );
        Assert.False(
            error == "The lease expired." && entry.Time < _servingSince.AddMicroseconds(Deployment.Lease),
            "a lease ran while the queue was down"
        );
        delivery.End = entry.RetryAt is null ? "failed" : null;
        delivery.RetryAt = entry.RetryAt;
        delivery.Unaccounted &= !error.Contains("reported");
    }

    private void CheckLease(ModelMessage message, ModelDelivery delivery, DateTimeOffset now)
    {
        var consumer = Registered[delivery.Consumer];
        Assert.True(Leases(delivery.Consumer) < consumer.Spec.Concurrency, "leased past its concurrency");

        // A late timer is made up for by up to 10 ms.
        Assert.False(
            now < consumer.LastLease.AddMicroseconds(Math.Max(0, consumer.Spec.Interval - 10_000)),
            "leased faster than its rate"
        );
        consumer.LastLease = consumer.Spec.Interval > 0 ? now : consumer.LastLease;

        Groups.CheckLease(message, delivery);
    }
}
