using System.Collections.Concurrent;
using System.Text.Json;
using System.Text.Json.Nodes;
using System.Text.RegularExpressions;
using Json.Path;

namespace Mq.Rules;

/// <summary>
/// A JSON filter's <c>match()</c> and <c>search()</c>. The library's own backtrack, so one body could hold the queue for
/// ever. Its table of functions is the whole process's, so these go under other names and leave the application's alone.
/// </summary>
internal static partial class LinearPatterns
{
    private const string Prefix = "mq_";

    // A body can supply the pattern, so both their length and their number are bounded.
    private const int Longest = 4096;
    private const int Kept = 256;

    // RFC 9485's dot: one character, of one or two UTF-16 units, that ends no line.
    private const string Dot = @"(?:[\uD800-\uDBFF][\uDC00-\uDFFF]|[^\n\r\uD800-\uDFFF])";

    private static readonly ConcurrentDictionary<(string Pattern, bool Whole), Regex?> Compiled = [];

    static LinearPatterns()
    {
        FunctionRepository.RegisterLogicalFunction<MatchFunction>();
        FunctionRepository.RegisterLogicalFunction<SearchFunction>();
    }

    public static string UsedIn(string expression) =>
        Calls().Replace(expression, found => found.Groups["name"].Success ? Prefix + found.Value : found.Value);

    // RFC 9535: what is not text, or not a pattern, does not match.
    private static bool IsMatch(JsonNode? value, JsonNode? pattern, bool whole)
    {
        if (TextOf(value) is not { } text || TextOf(pattern) is not { Length: <= Longest } source)
            return false;
        if (!Compiled.TryGetValue((source, whole), out var regex))
        {
            if (Compiled.Count >= Kept)
                Compiled.Clear();
            Compiled[(source, whole)] = regex = Compile(source, whole);
        }
        return regex?.IsMatch(text) == true;
    }

    private static string? TextOf(JsonNode? node) =>
        node?.GetValueKind() == JsonValueKind.String && node.AsValue().TryGetValue<string>(out var text) ? text : null;

    private static Regex? Compile(string pattern, bool whole)
    {
        pattern = Dots().Replace(pattern, found => found.Value == "." ? Dot : found.Value);
        try
        {
            return new Regex(
                whole ? $@"\A(?:{pattern})\z" : pattern,
                RegexOptions.NonBacktracking | RegexOptions.CultureInvariant
            );
        }
        catch (Exception e) when (e is ArgumentException or NotSupportedException)
        {
            return null;
        }
    }

    // Quoted text is matched too, so that nothing inside it is.
    [GeneratedRegex("""'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*"|\b(?<name>match|search)(?=\s*\()""")]
    private static partial Regex Calls();

    [GeneratedRegex(@"\\.|\[(?:\\.|[^\]\\])*\]?|\.", RegexOptions.Singleline)]
    private static partial Regex Dots();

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
