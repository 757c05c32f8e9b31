using System.Collections.Concurrent;
using System.Text.Json;
using System.Text.Json.Nodes;
using System.Text.RegularExpressions;
using Json.Path;

namespace Mq.Rules;

/// <summary>
/// A JSON filter's <c>match()</c> and <c>search()</c>, in linear time. The JSONPath library's versions backtrack, so
/// one body could block the queue for ever. The library has one table of functions for the whole process, so these are
/// registered under other names and leave the application's alone.
/// </summary>
internal static partial class LinearPatterns
{
    private const string Prefix = "mq_";

    // A body can supply the pattern, so both the length of a pattern and the size of the cache are bounded.
    private const int MaxPatternLength = 4096;
    private const int MaxCachedPatterns = 256;

    // In RFC 9485 a dot matches any character but a line break, even one that takes two UTF-16 units.
    private const string AnyCharacter = @"(?:[\uD800-\uDBFF][\uDC00-\uDFFF]|[^\n\r\uD800-\uDFFF])";

    // An invalid pattern is cached as null.
    private static readonly ConcurrentDictionary<(string Pattern, bool Whole), Regex?> Cache = [];

    public static void Register()
    {
        FunctionRepository.RegisterLogicalFunction<MatchFunction>();
        FunctionRepository.RegisterLogicalFunction<SearchFunction>();
    }

    /// <summary>The name to call in place of one of the library's functions.</summary>
    public static string NameFor(string function) => function is "match" or "search" ? Prefix + function : function;

    private static string ExpandDot(Match token) => token.Value == "." ? AnyCharacter : token.Value;

    /// <summary>As RFC 9535 requires, a value that is not text or a pattern that is invalid gives false.</summary>
    private static bool IsMatch(JsonNode? valueNode, JsonNode? patternNode, bool whole)
    {
        var text = TextOf(valueNode);
        if (text is null)
            return false;
        var pattern = TextOf(patternNode);
        if (pattern is null || pattern.Length > MaxPatternLength)
            return false;
        var regex = GetOrCompile(pattern, whole);
        return regex is not null && regex.IsMatch(text);
    }

    private static string? TextOf(JsonNode? node)
    {
        if (node is null || node.GetValueKind() != JsonValueKind.String)
            return null;
        return node.AsValue().TryGetValue<string>(out var text) ? text : null;
    }

    private static Regex? GetOrCompile(string pattern, bool whole)
    {
        if (Cache.TryGetValue((pattern, whole), out var cached))
            return cached;
        if (Cache.Count >= MaxCachedPatterns)
            Cache.Clear();
        var regex = Compile(pattern, whole);
        Cache[(pattern, whole)] = regex;
        return regex;
    }

    private static Regex? Compile(string pattern, bool whole)
    {
        var translated = DotOrEscapeOrClass().Replace(pattern, ExpandDot);
        if (whole)
            translated = $@"\A(?:{translated})\z";
        try
        {
            return new Regex(translated, RegexOptions.NonBacktracking | RegexOptions.CultureInvariant);
        }
        catch (Exception e) when (e is ArgumentException or NotSupportedException)
        {
            return null;
        }
    }

    // Escapes and character classes are matched as a whole, so that a dot inside them is left alone.
    [GeneratedRegex(@"\\.|\[(?:\\.|[^\]\\])*\]?|\.", RegexOptions.Singleline)]
    private static partial Regex DotOrEscapeOrClass();

#pragma warning disable CA1822 // The library looks for an instance method.
    private sealed class MatchFunction : LogicalFunctionDefinition
    {
        public override string Name => Prefix + "match";

        public bool Evaluate(JsonNode? value, JsonNode? pattern) => IsMatch(value, pattern, whole: true);
    }

    private sealed class SearchFunction : LogicalFunctionDefinition
    {
        public override string Name => Prefix + "search";

        public bool Evaluate(JsonNode? value, JsonNode? pattern) => IsMatch(value, pattern, whole: false);
    }
#pragma warning restore CA1822
}
