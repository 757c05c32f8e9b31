using System.Text.Json.Nodes;
using System.Text.RegularExpressions;
using Json.Path;

namespace Mq.Rules;

/// <summary>A consumer's filter and predicate, ready to be asked.</summary>
internal sealed class CompiledFilter
{
    private readonly List<Func<FilterInput, bool>> _conditions = [];

    /// <summary>Null for a consumer that takes everything.</summary>
    public static CompiledFilter? Of(ConsumerSpec consumer)
    {
        var compiled = new CompiledFilter();
        if (consumer.Filter is { } filter)
            compiled.Add(filter);
        if (consumer.Predicate is { } predicate)
            compiled._conditions.Add(input => predicate(input.Message));
        return compiled._conditions.Count > 0 ? compiled : null;
    }

    public bool Matches(FilterInput input)
    {
        foreach (var condition in _conditions)
        {
            if (!condition(input))
                return false;
        }
        return true;
    }

    // Cheapest first.
    private void Add(MessageFilter filter)
    {
        var comparison = filter.IgnoreCase ? StringComparison.OrdinalIgnoreCase : StringComparison.Ordinal;
        foreach (var (name, value) in filter.Headers?.AsEnumerable() ?? [])
            _conditions.Add(input =>
                input.Message.Headers.TryGetValue(name, out var actual) && actual.Equals(value, comparison)
            );
        if (filter.StartsWith is { } prefix)
            _conditions.Add(input => input.Text.StartsWith(prefix, comparison));
        if (filter.Contains is { } part)
            _conditions.Add(input => input.Text.Contains(part, comparison));
        if (filter.Regex is { } pattern && ParseRegex(pattern, filter.IgnoreCase) is var regex)
            _conditions.Add(input => regex.IsMatch(input.Text));
        if (filter.Json is { } expression && ParseJson(expression) is var path)
            _conditions.Add(input => input.Json is JsonArray json && path.Evaluate(json).Matches.Count > 0);
    }

    private static Regex ParseRegex(string pattern, bool ignoreCase)
    {
        try
        {
            return new Regex(
                pattern,
                RegexOptions.NonBacktracking
                    | RegexOptions.CultureInvariant
                    | (ignoreCase ? RegexOptions.IgnoreCase : 0)
            );
        }
        catch (Exception e) when (e is ArgumentException or NotSupportedException)
        {
            throw new MqException(
                MqError.Invalid,
                $"filter.regex is not a regular expression that runs in linear time: {e.Message}",
                e
            );
        }
    }

    private static JsonPath ParseJson(string expression)
    {
        // The parser recurses, so its input is bounded.
        Require.That(
            expression.Length <= 4096 && expression.Count(c => c is '(' or '[' or '!') <= 128,
            "filter.json is too long or too deeply nested."
        );
        try
        {
            var path = JsonPath.Parse($"$[?{LinearPatterns.UsedIn(expression)}]");
            return path.Segments is [{ Selectors.Length: 1 }]
                ? path
                : throw new FormatException("It must be one expression.");
        }
        catch (Exception e)
        {
            throw new MqException(
                MqError.Invalid,
                $"filter.json is not an RFC 9535 filter expression, such as @.total > 0: {e.Message}",
                e
            );
        }
    }
}
