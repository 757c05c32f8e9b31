using System.Text;
using System.Text.RegularExpressions;

namespace Mq.Rules;

/// <summary>
/// Rewrites a valid filter expression so that the JSONPath library calls <see cref="JsonComparisons"/>,
/// <see cref="LinearPatterns"/>, <see cref="JsonLength"/> and <see cref="BodyQueries"/>. For example,
/// <c>@.a &gt; 0</c> becomes <c>mq_less(0,@.a)</c>.
/// </summary>
/// <param name="expression">The user's text.</param>
/// <param name="bodyQueries">Gets the queries that the library cannot run in their place.</param>
/// <param name="bodyIsItem"><c>$[?…]</c> tests the body itself, and not what it holds.</param>
internal sealed partial class JsonFilterRewriter(string expression, BodyQueries bodyQueries, bool bodyIsItem)
{
    /// <summary>The start of <c>$[?…]</c>.</summary>
    public const string RootFilter = @"\$\s*\[\s*\?";

    /// <summary>A string literal. It is matched as a whole, so that what it holds stays text.</summary>
    public const string QuotedText = """(?:"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*')""";

    private readonly Queue<string> _tokens = new(Token().Matches(expression).Select(token => token.Value));

    public string Rewrite() => RewriteGroup(depth: 0);

    private static bool IsQuery(string term) => term is ['@' or '$', ..];

    private static bool IsComparison(string token) => token is "==" or "!=" or "<" or "<=" or ">" or ">=";

    private static bool IsSeparator(string token) => token is "&&" or "||" or "?" or ",";

    private static bool EndsTerm(string token) =>
        IsComparison(token) || IsSeparator(token) || token is "!" or ")" or "]";

    private static string ReplacementOf(string function) =>
        function == "length" ? JsonLength.FunctionName : LinearPatterns.NameFor(function);

    private static bool IsLiteralButNull(string term) =>
        term is "true" or "false" or ['\'' or '"' or '-' or (>= '0' and <= '9'), ..];

    /// <summary>Reads up to the bracket that closes the present group, or to the end.</summary>
    /// <param name="depth">How many square brackets are open.</param>
    private string RewriteGroup(int depth)
    {
        var group = new StringBuilder();
        while (true)
        {
            group.Append(RewriteComparisonOrTerm(depth));
            if (!_tokens.TryDequeue(out var token) || !IsSeparator(token))
                return group.ToString();
            group.Append(token);
        }
    }

    private string RewriteComparisonOrTerm(int depth)
    {
        var left = ReadTerm(depth);
        // Without the parentheses, the library would read !a && b as !(a && b).
        if (TryTake("!"))
            return $"(!{RewriteComparisonOrTerm(depth)})";
        if (!_tokens.TryPeek(out var comparison) || !IsComparison(comparison))
            return StartAtBody(left, depth);
        _tokens.Dequeue();
        var right = ReadTerm(depth);

        // The library passes a query that selects nothing to a function as null, unless value() is around it. That call
        // takes time, so it is left out where nothing and null compare alike.
        var nullMatters = comparison is not ("<" or ">") && !IsLiteralButNull(left) && !IsLiteralButNull(right);
        return JsonComparisons.Call(Operand(left), comparison, Operand(right));

        string Operand(string term) =>
            nullMatters && IsQuery(term) ? $"value({StartAtBody(term, depth)})" : StartAtBody(term, depth);
    }

    /// <summary>A term is a literal, a query, a call, a group in parentheses or a selector. It may be empty.</summary>
    private string ReadTerm(int depth)
    {
        var term = "";
        while (_tokens.TryPeek(out var token) && !EndsTerm(token))
        {
            _tokens.Dequeue();
            term = token switch
            {
                "(" => $"{ReplacementOf(term.Trim())}({RewriteGroup(depth)})",
                "[" => $"{term}[{RewriteGroup(depth + 1)}]",
                _ => term + token,
            };
        }
        return term.Trim();
    }

    private bool TryTake(string token) => _tokens.TryPeek(out var next) && next == token && _tokens.TryDequeue(out _);

    private string StartAtBody(string term, int depth)
    {
        if (!term.StartsWith('$'))
            return term;
        if (bodyIsItem && StartsWithRootFilter().IsMatch(term))
            return bodyQueries.Add(term, bodyIsItem: true);
        // The query around a filter of depth 1 starts at the body, so there the library has the right root.
        var hasRightRoot = depth == 0 || (depth == 1 && !bodyIsItem);
        return hasRightRoot ? term : bodyQueries.Add(term, bodyIsItem: false);
    }

    [GeneratedRegex(@"\A" + RootFilter)]
    private static partial Regex StartsWithRootFilter();

    [GeneratedRegex(QuotedText + @"|[=!<>]=|&&|\|\||.", RegexOptions.Singleline)]
    private static partial Regex Token();
}
