using System.Text.Json.Nodes;
using System.Text.RegularExpressions;
using Json.Path;

namespace Mq.Rules;

/// <summary>
/// A comparison of members and literals, such as <c>@.order.total &gt; 0</c>. Most filters are only these, joined by
/// <c>&amp;&amp;</c>, and looking the members up here takes a fraction of the JSONPath library's time.
/// </summary>
internal sealed partial class PlainComparison(string left, string comparison, string right)
{
    private const string Operand = @"(?<operand>[@$](?:\.\w+)*|'[^'\\]*'|""[^""\\]*""|[-+.\w]+)";
    private const string Comparison = $@"\s*{Operand}\s*(?<comparison>[=!]=|[<>]=?)\s*{Operand}\s*";

    private readonly Func<JsonNode?, JsonNode?> _left = ParseOperand(left);
    private readonly Func<JsonNode?, JsonNode?> _right = ParseOperand(right);

    /// <summary>The comparisons of a valid expression, or null if it has anything else.</summary>
    public static PlainComparison[]? AllOf(string expression)
    {
        var match = Conjunction().Match(expression);
        if (!match.Success)
            return null;
        var operands = match.Groups["operand"].Captures.Chunk(2);
        var comparisons = match
            .Groups["comparison"]
            .Captures.Zip(operands, (sign, pair) => new PlainComparison(pair[0].Value, sign.Value, pair[1].Value));
        return [.. comparisons];
    }

    public bool HoldsFor(JsonNode? body) => JsonComparisons.Holds(_left(body), comparison, _right(body));

    private static Func<JsonNode?, JsonNode?> ParseOperand(string operand)
    {
        if (operand[0] is '@' or '$')
        {
            var names = operand.Split('.')[1..];
            return body => MemberOf(body, names);
        }
        var literal = operand[0] is '\'' or '"' ? JsonValue.Create(operand[1..^1]) : JsonNode.Parse(operand);
        return _ => literal;
    }

    private static JsonNode? MemberOf(JsonNode? node, string[] names)
    {
        foreach (var name in names)
        {
            if (node is not JsonObject members || !members.TryGetPropertyValue(name, out node))
                return ValueFunctionDefinition.Nothing;
        }
        return node;
    }

    [GeneratedRegex($@"\A{Comparison}(?:&&{Comparison})*\z")]
    private static partial Regex Conjunction();
}
