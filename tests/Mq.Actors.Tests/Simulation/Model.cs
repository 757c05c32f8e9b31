namespace Mq.Tests.Simulation;

/// <summary>
/// The guarantees, written naively and apart from the rules. It sees only what a user could: the audit log as it reaches
/// the disk, and attempts as they start.
/// </summary>
internal sealed class Model(int? capacity, long maxBytes, int maxDead, TimeSpan dedupeWindow, Func<string, Declared> declared)
{
    private readonly List<string> _registered = [];
    private readonly Dictionary<string, DateTimeOffset> _lastLeases = [];

    public OrderedDictionary<MessageId, ModelMessage> Messages { get; } = [];
    public HashSet<string> Paused { get; } = [];

    public static int SerialOf(Message message) => BitConverter.ToInt32(message.Body.Span);

    public ModelMessage? Stored(Message content) => Messages.Values.SingleOrDefault(m => SerialOf(m.Content) == SerialOf(content));

    public void Commit(AuditEntry entry)
    {
        if (entry.Message is not { } id)
            OfConsumer(entry);
        else if (entry.Event == "accepted")
            Accept(id, entry);
        else if (entry.Event == "planned")
            Plan(Messages[id]);
        else if (entry.Consumer is null)
            End(Messages[id], entry);
        else
            OfDelivery(id, entry);

        var pending = Messages.Values.Where(m => m.State == "pending").ToList();
        Assert.False(capacity > 0 && pending.Count > capacity, "over capacity");
        Assert.True(pending.Sum(m => m.Content.Body.Length) <= maxBytes, "over max-bytes");
    }

    /// <summary>A rate is kept within one run.</summary>
    public void Restart() => _lastLeases.Clear();

    public void Start(MessageId id, string consumer, int attempt, DateTimeOffset now)
    {
        var message = Messages[id];
        var delivery = message.Deliveries[consumer];
        Assert.Equal(("pending", null), (message.State, delivery.End));
        Assert.False(delivery.Consumer.Skips(message.Content), "started though its filter does not match");
        Assert.Equal("runs", Expected(message, delivery));
        Assert.Equal(delivery.Failures + 1, attempt);
        Assert.InRange(attempt, 1, delivery.Consumer.Attempts);
        Assert.False(now < delivery.RetryAt || now < message.Accepted + message.Content.Delay, "started early");
        var ahead = Messages.Values.TakeWhile(other => other != message).Where(other => other.State == "pending" && SameKey(delivery.Consumer, message, other));
        Assert.DoesNotContain(ahead, other => other.Deliveries.GetValueOrDefault(consumer) is { End: null });
        message.Started = true;
    }

    /// <summary>Checks what a handler or worker is given.</summary>
    public void Hand(MessageId id, string consumer, bool redelivered, IReadOnlyDictionary<string, string> results)
    {
        var (message, delivery) = (Messages[id], Messages[id].Deliveries[consumer]);
        Assert.True(redelivered || !delivery.Unaccounted, "a repeat is not marked");
        delivery.Unaccounted = true;
        Assert.Equal(Ancestors(message, delivery).Where(d => d.Result is not null).ToDictionary(d => d.Consumer.Name, d => d.Result!), results.ToDictionary());
    }

    public static bool SameKey(Declared consumer, ModelMessage one, ModelMessage other) =>
        !one.Redriven && !other.Redriven && (consumer.Strict || (one.Content.Key is { } key && key == other.Content.Key));

    private void OfConsumer(AuditEntry entry)
    {
        var name = entry.Consumer!;
        if (entry.Event is "registered" && !_registered.Contains(name))
            _registered.Add(name);
        if (entry.Event is "removed")
        {
            Assert.True(_registered.Remove(name));
            _lastLeases.Remove(name);
        }
        _ = entry.Event is "paused" ? Paused.Add(name) : entry.Event is "resumed" or "removed" && Paused.Remove(name);
    }

    private void Plan(ModelMessage message) => _registered.ForEach(name => message.Deliveries.Add(name, new ModelDelivery(declared(name))));

    private void Accept(MessageId id, AuditEntry entry)
    {
        var content = entry.Content!;
        Assert.Null(Stored(content));
        Assert.DoesNotContain(Messages.Values, first => content.DedupeKey is not null && first.State != "withdrawn"
            && (first.Content.Key, first.Content.DedupeKey) == (content.Key, content.DedupeKey) && entry.Time < first.Accepted + dedupeWindow);
        Messages.Add(id, new ModelMessage(content, entry.Time));
        Plan(Messages[id]);
        var (pending, dead) = (Messages.Values.Count(m => m.State == "pending"), Messages.Values.Count(m => m.State == "dead"));
        Assert.False(capacity > 0 && pending + dead - maxDead > capacity, "took a slot that a dead letter keeps");
    }

    private void Lease(ModelMessage message, Declared consumer, DateTimeOffset now)
    {
        var unfinished = Messages.Values.Where(m => m.State == "pending" && m.Deliveries.GetValueOrDefault(consumer.Name) is { End: null }).ToList();
        Assert.InRange(unfinished.Count(m => m.Deliveries[consumer.Name].Leased), 1, consumer.Concurrency);

        // A late timer is made up for by up to 10 ms.
        Assert.False(now < _lastLeases.GetValueOrDefault(consumer.Name).AddMicroseconds(Math.Max(0, consumer.Interval - 10_000)), "leased faster than its rate");
        _lastLeases[consumer.Name] = now;

        var before = unfinished.OrderByDescending(m => m.Content.Priority).TakeWhile(other => other != message);
        Assert.DoesNotContain(before, other => !consumer.Strict && other.Content is { Key: null, Delay.Ticks: 0 }
            && other.Deliveries[consumer.Name] is { Leased: false, RetryAt: null } ready && Ancestors(other, ready).All(ancestor => ancestor.End is not null));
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
        Assert.False(entry.Event == "withdrawn" && message.Started, "withdrawn after it was started");
        message.State = entry.Event;
    }

    private void OfDelivery(MessageId id, AuditEntry entry)
    {
        var message = Messages[id];
        var delivery = message.Deliveries[entry.Consumer!];
        if (entry.Event == "redriven")
        {
            Assert.True(delivery.End is "failed" or "blocked" && message.State is "dead" or "pending", "redrove what had not failed");
            (delivery.End, delivery.Failures, delivery.RetryAt, message.State, message.Redriven) = (null, 0, null, "pending", true);
            return;
        }
        Assert.Equal(("pending", null), (message.State, delivery.End));
        delivery.Leased = entry.Event == "leased";
        switch (entry.Event, entry.Reason)
        {
            case ("leased", _):
                Assert.DoesNotContain(entry.Consumer!, Paused);
                Start(id, entry.Consumer!, entry.Attempt!.Value, entry.Time);
                Lease(message, delivery.Consumer, entry.Time);
                break;
            case ("succeeded", _):
                Assert.True(delivery.Unaccounted, "succeeded without running");
                (delivery.End, delivery.Result) = ("succeeded", entry.Result);
                break;
            case ("failed", _):
                Assert.Equal(++delivery.Failures, entry.Attempt);
                var final = delivery.Failures == delivery.Consumer.Attempts || entry.Error!.Contains("for good") || entry.Error.Contains("The process ended");
                Assert.Equal(final || entry.Error!.Contains("filter"), entry.RetryAt is null);
                (delivery.End, delivery.RetryAt) = (entry.RetryAt is null ? "failed" : null, entry.RetryAt);
                delivery.Unaccounted &= !entry.Error!.Contains("reported");
                break;
            case ("skipped", "filter"):
                Assert.True(delivery.Consumer.Skips(message.Content), "skipped though its filter matches");
                delivery.End = "filter";
                break;
            case ("cancelled", _):
                delivery.End = "cancelled";
                break;
            default:
                Assert.False(delivery.Consumer.Skips(message.Content), "the table was applied to a consumer that does not match");
                Assert.Equal(Expected(message, delivery), delivery.End = entry.Reason ?? entry.Event);
                break;
        }
    }

    private static string Expected(ModelMessage message, ModelDelivery delivery)
    {
        Assert.DoesNotContain(Ancestors(message, delivery), ancestor => ancestor.End is null);
        var ends = Standing(delivery).ToList();
        string[] row = ends.Contains("failed") || ends.Contains("blocked") ? ["blocked", "runs", "runs"]
            : ends.Contains("not triggered") ? ["not triggered", "not triggered", "runs"]
            : ["runs", "not triggered", "runs"];
        return row[(int)delivery.Consumer.RunOn];

        IEnumerable<string> Standing(ModelDelivery of) => of.Consumer.After.Select(name => message.Deliveries[name])
            .SelectMany(dependency => dependency.End is "filter" or "cancelled" ? Standing(dependency) : [dependency.End!]);
    }

    private static IEnumerable<ModelDelivery> Ancestors(ModelMessage message, ModelDelivery delivery) =>
        delivery.Consumer.After.Select(name => message.Deliveries[name]).SelectMany(dependency => Ancestors(message, dependency).Append(dependency)).Distinct();
}
