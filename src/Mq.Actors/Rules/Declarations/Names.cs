namespace Mq.Rules;

/// <summary>Names of queues and consumers, which also serve in URLs, actor paths and environment variables.</summary>
internal static class Names
{
    public static void CheckAll(string kind, IEnumerable<string> names)
    {
        var seen = new Dictionary<string, string>(StringComparer.OrdinalIgnoreCase);
        foreach (var name in names)
        {
            Require.That(
                name is { Length: > 0 and <= 64 } && char.IsAsciiLetter(name[0]) && name.All(c => char.IsAsciiLetterOrDigit(c) || c is '-' or '_'),
                $"The {kind} name '{name}' must start with a letter and have at most 64 letters, digits, '-' and '_'.");
            var folded = name.Replace('-', '_');
            if (seen.TryAdd(folded, name))
                continue;
            throw new MqException(MqError.Invalid, seen[folded] == name
                ? $"The {kind} '{name}' is declared twice."
                : $"The {kind} names '{seen[folded]}' and '{name}' differ only in case or in '-' and '_'.");
        }
    }
}
