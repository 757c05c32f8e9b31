namespace Mq.Rules;

/// <summary>Names of queues and consumers, which also serve in URLs, actor paths and environment variables.</summary>
internal static class Names
{
    public static void Check(string kind, string name) =>
        Require.That(
            name is { Length: > 0 and <= 64 }
                && char.IsAsciiLetter(name[0])
                && name.All(c => char.IsAsciiLetterOrDigit(c) || c is '-' or '_'),
            $"The {kind} name '{name}' must start with a letter and have at most 64 letters, digits, '-' and '_'."
        );

    /// <summary>Checks consumers that are declared together. A former name has one successor, and is no longer in use.</summary>
    public static void CheckConsumers(IReadOnlyCollection<ConsumerSpec> consumers)
    {
        CheckAll("consumer", consumers.Select(consumer => consumer.Name));
        var successors = new Dictionary<string, string>();
        foreach (var consumer in consumers)
        {
            foreach (var former in consumer.Formerly)
            {
                Require.That(
                    consumers.All(other => other.Name != former),
                    $"Consumer '{consumer.Name}' was formerly '{former}', but a consumer of that name is still declared."
                );
                if (!successors.TryAdd(former, consumer.Name))
                    throw new MqException(
                        MqError.Invalid,
                        $"Both '{successors[former]}' and '{consumer.Name}' were formerly '{former}'; only one can take it over."
                    );
            }
        }
    }

    public static void CheckAll(string kind, IEnumerable<string> names)
    {
        var seen = new Dictionary<string, string>(StringComparer.OrdinalIgnoreCase);
        foreach (var name in names)
        {
            Check(kind, name);
            var folded = name.Replace('-', '_');
            if (seen.TryAdd(folded, name))
                continue;
            throw new MqException(
                MqError.Invalid,
                seen[folded] == name
                    ? $"The {kind} '{name}' is declared twice."
                    : $"The {kind} names '{seen[folded]}' and '{name}' differ only in case or in '-' and '_'."
            );
        }
    }
}
