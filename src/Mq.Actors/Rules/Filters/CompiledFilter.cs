using System.Text.RegularExpressions;

namespace Mq.Rules;

/// <summary>A consumer's filter and predicate, as a list of conditions that a message must all meet.</summary>
internal sealed class CompiledFilter
{
    private readonly List<Condition> _conditions = [];

    /// <summary>Returns null for a consumer that takes every message.</summary>
    public static CompiledFilter? Of(ConsumerSpec consumer)
    {
        var compiled = new CompiledFilter();
        if (consumer.Filter is { } filter)
            compiled.Add(filter);
        foreach (var further in consumer.FurtherFilters)
            compiled.Add(further);
        if (consumer.Predicate is { } predicate)
            compiled._conditions.Add(new(input => predicate(input.Message)));
        return compiled._conditions.Count > 0 ? compiled : null;
    }

    public FilterResult Check(FilterInput input)
    {
        foreach (var condition in _conditions)
        {
            if (!condition.IsMet(input))
                return new FilterResult(Skip: true, Unreadable: condition.ReadsJson ? input.Json.Problem : null);
        }
        return FilterResult.Match;
    }

    /// <summary>Adds the cheapest conditions first, since the first one that fails ends the check.</summary>
    private void Add(MessageFilter filter)
    {
        var comparison = filter.IgnoreCase ? StringComparison.OrdinalIgnoreCase : StringComparison.Ordinal;
        if (filter.Headers is not null)
        {
            foreach (var (name, value) in filter.Headers)
                _conditions.Add(new(input => HasHeader(input.Message, name, value, comparison)));
        }
        if (filter.StartsWith is { } prefix)
            _conditions.Add(new(input => input.Text.StartsWith(prefix, comparison)));
        if (filter.Contains is { } part)
            _conditions.Add(new(input => input.Text.Contains(part, comparison)));
        if (filter.Regex is not null)
        {
            var regex = ParseRegex(filter.Regex, filter.IgnoreCase);
            _conditions.Add(new(input => regex.IsMatch(input.Text)));
        }
        if (filter.Json is not null)
        {
            var json = new JsonFilter(filter.Json);
            _conditions.Add(new(input => input.Json.IsJson && json.Matches(input.Json.Root), ReadsJson: true));
        }
    }

    private static bool HasHeader(Message message, string name, string value, StringComparison comparison) =>
        message.Headers.TryGetValue(name, out var actual) && actual.Equals(value, comparison);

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

    private readonly record struct Condition(Func<FilterInput, bool> IsMet, bool ReadsJson = false);
}
