using System.Text.Json.Nodes;
using System.Text.RegularExpressions;
using Json.Path;

namespace Mq.Rules;

/// <summary>A consumer's filter and predicate, as a list of conditions that a message must all meet.</summary>
internal sealed class CompiledFilter
{
    // The JSONPath parser is recursive, so its input is bounded.
    private const int MaxJsonLength = 4096;
    private const int MaxJsonNestingCharacters = 128;

    private readonly List<Func<FilterInput, bool>> _conditions = [];

    /// <summary>Returns null for a consumer that takes every message.</summary>
    public static CompiledFilter? Of(ConsumerSpec consumer)
    {
        var compiled = new CompiledFilter();
        if (consumer.Filter is { } filter)
            compiled.Add(filter);
        foreach (var further in consumer.FurtherFilters)
            compiled.Add(further);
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

    /// <summary>Adds the cheapest conditions first, since the first one that fails ends the check.</summary>
    private void Add(MessageFilter filter)
    {
        var comparison = filter.IgnoreCase ? StringComparison.OrdinalIgnoreCase : StringComparison.Ordinal;
        if (filter.Headers is not null)
        {
            foreach (var (name, value) in filter.Headers)
                _conditions.Add(input => HasHeader(input.Message, name, value, comparison));
        }
        if (filter.StartsWith is { } prefix)
            _conditions.Add(input => input.Text.StartsWith(prefix, comparison));
        if (filter.Contains is { } part)
            _conditions.Add(input => input.Text.Contains(part, comparison));
        if (filter.Regex is not null)
        {
            var regex = ParseRegex(filter.Regex, filter.IgnoreCase);
            _conditions.Add(input => regex.IsMatch(input.Text));
        }
        if (filter.Json is not null)
        {
            var path = ParseJsonFilter(filter.Json);
            _conditions.Add(input => SelectsAnything(path, input.Json));
        }
    }

    private static bool HasHeader(Message message, string name, string value, StringComparison comparison) =>
        message.Headers.TryGetValue(name, out var actual) && actual.Equals(value, comparison);

    private static bool SelectsAnything(JsonPath path, JsonArray? json) =>
        json is not null && path.Evaluate(json).Matches.Count > 0;

    private static Regex ParseRegex(string pattern, bool ignoreCase)
    {
        var options = RegexOptions.NonBacktracking | RegexOptions.CultureInvariant;
        if (ignoreCase)
            options |= RegexOptions.IgnoreCase;
        try
        {
            return new Regex(pattern, options);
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

    private static JsonPath ParseJsonFilter(string expression)
    {
        var nestingCharacters = expression.Count(character => character is '(' or '[' or '!');
        Require.That(
            expression.Length <= MaxJsonLength && nestingCharacters <= MaxJsonNestingCharacters,
            "filter.json is too long or too deeply nested."
        );
        try
        {
            var path = JsonPath.Parse($"$[?{LinearPatterns.RewriteCalls(expression)}]");

            // A comma or a closing bracket in the expression could add a selector or a segment.
            var isOneSelector = path.Segments.Length == 1 && path.Segments[0].Selectors.Length == 1;
            if (!isOneSelector)
                throw new FormatException("It must be one expression.");
            return path;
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
