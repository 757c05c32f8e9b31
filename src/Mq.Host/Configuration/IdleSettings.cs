using Mq.Formatting;

namespace Mq.Host.Configuration;

/// <summary>Finds settings of a valid queue that another setting keeps from having their effect.</summary>
internal sealed class IdleSettings(Section section, QueueConfig queue)
{
    private readonly Dictionary<string, TimeSpan> _earliestStarts = [];

    public IEnumerable<string> Warnings()
    {
        var options = queue.Options;
        if (options.Capacity > 0 && options.GroupCapacity >= options.Capacity)
            yield return section.Remark("group-capacity", "has no effect, since it is not below capacity.");
        foreach (var consumer in queue.Consumers)
        {
            var keys = section.Child("consumers").Child(consumer.Name);
            if (consumer.GroupConcurrency > MostRunning(consumer))
                yield return keys.Remark("group-concurrency", "has no effect, since concurrency is lower. Raise that.");
            if (consumer.OrderWindow > 1 && consumer.HasRate)
                yield return keys.Remark("order-window", "has no effect, since a rate spaces the starts out.");
            if (options.ExpireAfter is { } expiry && KeyPastExpiry(consumer, expiry) is { } key)
            {
                var problem =
                    $"cannot end before the queue's expire-after of {Durations.Format(expiry)}, "
                    + "which counts from acceptance. Messages will expire first, unless they have their own expiry.";
                yield return keys.Remark(key, problem);
            }
        }
    }

    /// <summary>How many of its deliveries can run at once. This is null where that is large by default.</summary>
    private static int? MostRunning(ConsumerKeys consumer) =>
        consumer.Type switch
        {
            "file" => null,
            "pull" => consumer.Concurrency,
            _ => consumer.Concurrency ?? 1,
        };

    /// <summary>The key of the consumer's wait that the expiry always cuts short, if there is one.</summary>
    private string? KeyPastExpiry(ConsumerKeys consumer, TimeSpan expiry)
    {
        var ignoresExpiry = consumer.RunOn is RunOn.Failure or RunOn.Any && consumer.After.Length > 0;
        if (ignoresExpiry)
            return null;
        var start = EarliestStart(consumer);
        // Only the wait that crosses the expiry is to blame, not those that follow it.
        if (start >= expiry)
            return start - consumer.Delay < expiry ? "delay" : null;
        return start + consumer.SignalTimeout >= expiry ? "timeout" : null;
    }

    /// <summary>The sum of the delays on the longest way to the consumer, with its own.</summary>
    private TimeSpan EarliestStart(ConsumerKeys consumer)
    {
        if (_earliestStarts.TryGetValue(consumer.Name, out var known))
            return known;
        var dependencies = queue.Consumers.Where(other => consumer.After.Contains(other.Name));
        var start = dependencies.Select(EarliestEnd).DefaultIfEmpty().Max() + consumer.Delay;
        _earliestStarts[consumer.Name] = start;
        return start;
    }

    // A consumer with a filter may be skipped, and then it does not wait.
    private TimeSpan EarliestEnd(ConsumerKeys consumer) =>
        consumer.Filter is null ? EarliestStart(consumer) : EarliestStart(consumer) - consumer.Delay;
}
