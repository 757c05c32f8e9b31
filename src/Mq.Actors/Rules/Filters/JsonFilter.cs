using System.Text;
using System.Text.Json.Nodes;
using System.Text.RegularExpressions;
using Json.Path;

namespace Mq.Rules;

/// <summary>An RFC 9535 filter expression, in which both <c>$</c> and the outermost <c>@</c> are the body.</summary>
/// <remarks>
/// Mq 1.0 took <c>$</c> for an array that holds the body, so its filters may say <c>$[0].total</c> or
/// <c>$[?@.total &gt; 0]</c>. For these two, a body that is no array still is its own only item.
/// </remarks>
internal sealed partial class JsonFilter
{
    // The JSONPath parser is recursive, so its input is bounded.
    private const int MaxLength = 4096;
    private const int MaxNestingCharacters = 128;

    // Its time doubles with each filter that is nested in another.
    private const int MaxBracketDepth = 12;

    private readonly Func<JsonNode?, bool> _forArrays;
    private readonly Func<JsonNode?, bool> _forOtherBodies;

    // The library's table of functions is not safe for threads, so it is filled before any filter is parsed.
    static JsonFilter()
    {
        JsonComparisons.Register();
        LinearPatterns.Register();
        JsonLength.Register();
        BodyQueries.Register();
    }

    /// <exception cref="MqException">The expression is invalid.</exception>
    public JsonFilter(string expression)
    {
        var nestingCharacters = expression.Count(character => character is '(' or '[' or '!');
        Require.That(
            expression.Length <= MaxLength && nestingCharacters <= MaxNestingCharacters,
            "filter.json is too long or too deeply nested."
        );
        Require.That(
            BracketDepthOf(expression) <= MaxBracketDepth,
            $"filter.json has square brackets that are nested more than {MaxBracketDepth} deep."
        );
        try
        {
            // It is first parsed as it was written, so that an error is about the user's own text.
            Parse(expression);
            var mended = Encoding.UTF8.GetString(LoneSurrogates.Replace(Encoding.UTF8.GetBytes(expression)));
            _forArrays = Compile(mended, bodyIsItem: false);
            var withoutFirstItem = FirstItemOrQuotedText().Replace(mended, RootInPlaceOfFirstItem);
            var filtersRoot = RootFilterOrQuotedText().Matches(withoutFirstItem).Any(IsQuery);
            var isAlike = withoutFirstItem == mended && !filtersRoot;
            _forOtherBodies = isAlike ? _forArrays : Compile(withoutFirstItem, bodyIsItem: filtersRoot);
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

    public bool Matches(JsonNode? body) => body is JsonArray ? _forArrays(body) : _forOtherBodies(body);

    private static IFilterExpression Parse(string expression)
    {
        // A comma or a closing bracket in the expression could add a selector or a segment.
        if (JsonPath.Parse($"$[?{expression}]").Segments is not [{ Selectors: [FilterSelector filter] }])
            throw new FormatException("It must be one expression.");
        return filter.Expression;
    }

    private static int BracketDepthOf(string expression)
    {
        var depth = 0;
        var deepest = 0;
        foreach (var character in QuotedText().Replace(expression, ""))
        {
            if (character == '[')
                depth++;
            else if (character == ']')
                depth--;
            deepest = Math.Max(deepest, depth);
        }
        return deepest;
    }

    private static bool IsQuery(Match token) => token.Value.StartsWith('$');

    private static string RootInPlaceOfFirstItem(Match token) => IsQuery(token) ? "$" : token.Value;

    private static Func<JsonNode?, bool> Compile(string expression, bool bodyIsItem)
    {
        if (PlainComparison.AllOf(expression) is { } comparisons)
            return body => Array.TrueForAll(comparisons, comparison => comparison.HoldsFor(body));
        var bodyQueries = new BodyQueries();
        var rewritten = Parse(new JsonFilterRewriter(expression, bodyQueries, bodyIsItem).Rewrite());
        return body => bodyQueries.Evaluate(rewritten, body);
    }

    [GeneratedRegex(JsonFilterRewriter.QuotedText)]
    private static partial Regex QuotedText();

    // A filter that is only $[0] is left as it is, since it can only be asking for an array with an item.
    [GeneratedRegex(JsonFilterRewriter.QuotedText + @"|(?!\A\$\[0\]\z)\$\s*\[\s*0\s*\]")]
    private static partial Regex FirstItemOrQuotedText();

    [GeneratedRegex(JsonFilterRewriter.QuotedText + "|" + JsonFilterRewriter.RootFilter)]
    private static partial Regex RootFilterOrQuotedText();
}
