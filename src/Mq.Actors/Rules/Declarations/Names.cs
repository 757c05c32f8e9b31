namespace Mq.Rules;

/// <summary>
/// Checks the names of queues and consumers, which also appear in URLs, actor paths and environment variables.
/// </summary>
internal static class Names
{
    private const int MaxLength = 64;

    public static void Check(string kind, string name) =>
        Require.That(
            IsValid(name),
            $"The {kind} name '{name}' must start with a letter and have at most {MaxLength} letters, digits, "
                + "'-' and '_'."
        );

    /// <summary>
    /// Checks consumers that are declared together. A former name must have only one successor, and must no longer be
    /// in use.
    /// </summary>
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
                    $"Consumer '{consumer.Name}' was formerly '{former}', "
                        + "but a consumer of that name is still declared."
                );
                if (successors.TryGetValue(former, out var successor))
                {
                    throw new MqException(
                        MqError.Invalid,
                        $"Both '{successor}' and '{consumer.Name}' were formerly '{former}'; only one can take it over."
                    );
                }
                successors.Add(former, consumer.Name);
            }
        }
    }

    /// <summary>Checks each name, and that no two would be the same in an environment variable.</summary>
    public static void CheckAll(string kind, IEnumerable<string> names)
    {
        var seen = new Dictionary<string, string>(StringComparer.OrdinalIgnoreCase);
        foreach (var name in names)
        {
            Check(kind, name);
            var normalized = name.Replace('-', '_');
            if (seen.TryGetValue(normalized, out var earlier))
                throw Conflict(kind, earlier, name);
            seen.Add(normalized, name);
        }
    }

    private static bool IsValid(string? name)
    {
        if (string.IsNullOrEmpty(name) || name.Length > MaxLength)
            return false;
        return char.IsAsciiLetter(name[0]) && name.All(IsAllowed);
    }

    private static bool IsAllowed(char character) => char.IsAsciiLetterOrDigit(character) || character is '-' or '_';

    private static MqException Conflict(string kind, string earlier, string name)
    {
        if (earlier == name)
            return new MqException(MqError.Invalid, $"The {kind} '{name}' is declared twice.");
        return new MqException(
            MqError.Invalid,
            $"The {kind} names '{earlier}' and '{name}' differ only in case or in '-' and '_'."
        );
    }
}
