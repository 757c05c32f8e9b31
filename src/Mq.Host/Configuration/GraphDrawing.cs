using Mq.Formatting;

namespace Mq.Host.Configuration;

/// <summary>Draws a queue whose graph has been checked. Consumers in one column can run side by side.</summary>
internal static class GraphDrawing
{
    private const int IndentPerLevel = 4;

    public static IEnumerable<string> Draw(QueueConfig queue)
    {
        yield return Terminal.Escape(Heading(queue));
        if (queue.Consumers.Count == 0)
            yield return "  no consumers: messages wait for the first";

        var levels = Levels(queue.Consumers);
        foreach (var consumer in queue.Consumers.OrderBy(c => levels[c.Name]))
            yield return Terminal.Escape(Row(consumer, levels[consumer.Name]));
    }

    private static string Heading(QueueConfig queue)
    {
        var capacity = queue.Options.Capacity is { } limit ? $"capacity {limit}" : "unbounded";
        var perGroup = queue.Options.GroupCapacity is { } groupLimit ? $", {groupLimit} for each group" : "";
        var expiry = queue.Options.ExpireAfter is { } time ? $", expires after {Durations.Format(time)}" : "";
        var source = queue.Source is null ? "" : $", from {queue.Source.Path}";
        return $"{queue.Name} ({capacity}{perGroup}{expiry}{source})";
    }

    /// <summary>For each consumer, the length of its longest chain of dependencies.</summary>
    private static Dictionary<string, int> Levels(IReadOnlyList<ConsumerKeys> consumers)
    {
        var byName = consumers.ToDictionary(c => c.Name);
        var levels = new Dictionary<string, int>();
        foreach (var consumer in consumers)
            LevelOf(consumer.Name);
        return levels;

        int LevelOf(string name)
        {
            if (!levels.TryGetValue(name, out var level))
            {
                var dependencies = byName[name].After;
                level = dependencies.Length == 0 ? 0 : dependencies.Max(LevelOf) + 1;
                levels[name] = level;
            }
            return level;
        }
    }

    private static string Row(ConsumerKeys consumer, int level)
    {
        var arrow = level == 0 ? "" : new string(' ', (level - 1) * IndentPerLevel) + "└─> ";
        var conditions = string.Join("; ", Conditions(consumer));
        return $"  {arrow}{consumer.Name} [{consumer.Type}] {conditions}".TrimEnd();
    }

    private static IEnumerable<string> Conditions(ConsumerKeys consumer)
    {
        if (consumer.Formerly.Length > 0)
            yield return $"formerly {string.Join(", ", consumer.Formerly)}";
        if (consumer.After.Length > 0)
            yield return $"after {string.Join(", ", consumer.After)}";
        if (consumer.RunOn == RunOn.Any)
            yield return "on any outcome";
        if (consumer.RunOn == RunOn.Failure)
            yield return "on failure";
        if (consumer.Delay > TimeSpan.Zero)
            yield return $"delay {Durations.Format(consumer.Delay)}";
        if (consumer.SignalTimeout is { } timeout)
            yield return $"times out after {Durations.Format(timeout)}";
        if (consumer.GroupConcurrency is { } limit)
            yield return $"{limit} at once for each group";
        if (consumer.OrderWindow > 1)
            yield return $"order window of {consumer.OrderWindow}";

        if (consumer.Filter is not { } filter)
            yield break;
        if (filter.StartsWith is not null)
            yield return $"starts with \"{filter.StartsWith}\"";
        if (filter.Contains is not null)
            yield return $"contains \"{filter.Contains}\"";
        if (filter.Regex is not null)
            yield return $"matches \"{filter.Regex}\"";
        if (filter.Json is not null)
            yield return $"json \"{filter.Json}\"";
        if (filter.Headers is not null)
        {
            foreach (var (name, value) in filter.Headers)
                yield return $"header {name} is \"{value}\"";
        }
        if (filter.IgnoreCase)
            yield return "in any case";
    }
}
