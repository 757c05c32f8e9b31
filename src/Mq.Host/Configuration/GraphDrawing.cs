using Mq.Formatting;

namespace Mq.Host.Configuration;

/// <summary>Draws a queue whose graph has been checked. Consumers in one column can run side by side.</summary>
internal static class GraphDrawing
{
    public static IEnumerable<string> Draw(QueueConfig queue)
    {
        var capacity = queue.Options.Capacity is { } limit ? $"capacity {limit}" : "unbounded";
        yield return Terminal.Escape(
            $"{queue.Name} ({capacity}{(queue.Source is { } source ? $", from {source.Path}" : "")})"
        );
        if (queue.Consumers.Count == 0)
            yield return "  no consumers: messages wait for the first";

        var byName = queue.Consumers.ToDictionary(c => c.Name);
        var levels = new Dictionary<string, int>();
        int Level(string name) =>
            levels.TryGetValue(name, out var known)
                ? known
                : levels[name] = byName[name].After.Select(Level).DefaultIfEmpty(-1).Max() + 1;

        foreach (var consumer in queue.Consumers.OrderBy(c => Level(c.Name)))
        {
            var arrow = Level(consumer.Name) is > 0 and var level ? new string(' ', (level - 1) * 4) + "└─> " : "";
            yield return Terminal.Escape(
                $"  {arrow}{consumer.Name} [{consumer.Type}] {string.Join("; ", Conditions(consumer))}".TrimEnd()
            );
        }
    }

    private static IEnumerable<string> Conditions(ConsumerKeys consumer)
    {
        if (consumer.Formerly.Length > 0)
            yield return $"formerly {string.Join(", ", consumer.Formerly)}";
        if (consumer.After.Length > 0)
            yield return $"after {string.Join(", ", consumer.After)}";
        if (consumer.RunOn is RunOn.Any or RunOn.Failure)
            yield return consumer.RunOn == RunOn.Any ? "on any outcome" : "on failure";
        if (consumer.Filter is not { } filter)
            yield break;
        (string Name, string? Value)[] parts =
        [
            ("starts with", filter.StartsWith),
            ("contains", filter.Contains),
            ("matches", filter.Regex),
            ("json", filter.Json),
            .. (filter.Headers ?? new Dictionary<string, string>()).Select(header =>
                ($"header {header.Key} is", (string?)header.Value)
            ),
        ];
        foreach (var (name, value) in parts.Where(part => part.Value is not null))
            yield return $"{name} \"{value}\"";
        if (filter.IgnoreCase)
            yield return "in any case";
    }
}
