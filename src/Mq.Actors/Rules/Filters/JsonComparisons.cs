using System.Runtime.InteropServices;
using System.Text;
using System.Text.Json;
using System.Text.Json.Nodes;
using Json.Path;

namespace Mq.Rules;

/// <summary>
/// The comparisons of RFC 9535, as functions for the JSONPath library. Its own operators turn every number into a
/// <see cref="decimal"/>, which throws for a large one and rounds a small or a long one.
/// </summary>
internal static class JsonComparisons
{
    private const string EqualName = "mq_equal";
    private const string NotEqualName = "mq_not_equal";
    private const string LessName = "mq_less";
    private const string LessOrEqualName = "mq_less_or_equal";

    public static void Register()
    {
        FunctionRepository.RegisterLogicalFunction<EqualFunction>();
        FunctionRepository.RegisterLogicalFunction<NotEqualFunction>();
        FunctionRepository.RegisterLogicalFunction<LessFunction>();
        FunctionRepository.RegisterLogicalFunction<LessOrEqualFunction>();
    }

    /// <summary>The call that stands for a comparison.</summary>
    public static string Call(string left, string comparison, string right) =>
        comparison switch
        {
            "==" => $"{EqualName}({left},{right})",
            "!=" => $"{NotEqualName}({left},{right})",
            "<" => $"{LessName}({left},{right})",
            ">" => $"{LessName}({right},{left})",
            "<=" => $"{LessOrEqualName}({left},{right})",
            ">=" => $"{LessOrEqualName}({right},{left})",
            _ => throw new ArgumentOutOfRangeException(nameof(comparison)),
        };

    /// <summary>An operand that is missing is <see cref="ValueFunctionDefinition.Nothing"/>.</summary>
    public static bool Holds(JsonNode? left, string comparison, JsonNode? right) =>
        comparison switch
        {
            "==" => AreEqual(left, right),
            "!=" => !AreEqual(left, right),
            "<" => IsLess(left, right),
            ">" => IsLess(right, left),
            "<=" => IsLess(left, right) || AreEqual(left, right),
            ">=" => IsLess(right, left) || AreEqual(left, right),
            _ => throw new ArgumentOutOfRangeException(nameof(comparison)),
        };

    private static bool AreEqual(JsonNode? left, JsonNode? right)
    {
        var kind = KindOf(left);
        if (kind != KindOf(right))
            return false;
        return kind switch
        {
            JsonValueKind.Number => NumberOf(left!).CompareTo(NumberOf(right!)) == 0,
            JsonValueKind.String => left!.GetValue<string>() == right!.GetValue<string>(),
            JsonValueKind.Array => HaveEqualItems(left!.AsArray(), right!.AsArray()),
            JsonValueKind.Object => HaveEqualMembers(left!.AsObject(), right!.AsObject()),
            _ => true,
        };
    }

    private static bool IsLess(JsonNode? left, JsonNode? right) =>
        (KindOf(left), KindOf(right)) switch
        {
            (JsonValueKind.Number, JsonValueKind.Number) => NumberOf(left!).CompareTo(NumberOf(right!)) < 0,
            (JsonValueKind.String, JsonValueKind.String) => ComesBefore(
                left!.GetValue<string>(),
                right!.GetValue<string>()
            ),
            _ => false,
        };

    private static JsonValueKind KindOf(JsonNode? node)
    {
        if (node is null)
            return JsonValueKind.Null;
        return ReferenceEquals(node, ValueFunctionDefinition.Nothing) ? JsonValueKind.Undefined : node.GetValueKind();
    }

    private static JsonNumber NumberOf(JsonNode node)
    {
        if (node.AsValue().TryGetValue(out JsonElement parsed))
            return new JsonNumber(JsonMarshal.GetRawUtf8Value(parsed));

        // It is the result of a function, such as count().
        return new JsonNumber(Encoding.UTF8.GetBytes(node.ToJsonString()));
    }

    private static bool HaveEqualItems(JsonArray left, JsonArray right) =>
        left.Count == right.Count && left.Zip(right, AreEqual).All(equal => equal);

    private static bool HaveEqualMembers(JsonObject left, JsonObject right) =>
        left.Count == right.Count
        && left.All(member => right.TryGetPropertyValue(member.Key, out var other) && AreEqual(member.Value, other));

    /// <summary>Text is ordered by code points, so a surrogate pair comes after every other character.</summary>
    private static bool ComesBefore(string left, string right)
    {
        var common = left.AsSpan().CommonPrefixLength(right);
        if (common == left.Length || common == right.Length)
            return left.Length < right.Length;
        if (char.IsSurrogate(left[common]) != char.IsSurrogate(right[common]))
            return char.IsSurrogate(right[common]);
        return left[common] < right[common];
    }

#pragma warning disable CA1822 // The library looks for an instance method.
    private sealed class EqualFunction : LogicalFunctionDefinition
    {
        public override string Name => EqualName;

        public bool Evaluate(JsonNode? left, JsonNode? right) => Holds(left, "==", right);
    }

    private sealed class NotEqualFunction : LogicalFunctionDefinition
    {
        public override string Name => NotEqualName;

        public bool Evaluate(JsonNode? left, JsonNode? right) => Holds(left, "!=", right);
    }

    private sealed class LessFunction : LogicalFunctionDefinition
    {
        public override string Name => LessName;

        public bool Evaluate(JsonNode? left, JsonNode? right) => Holds(left, "<", right);
    }

    private sealed class LessOrEqualFunction : LogicalFunctionDefinition
    {
        public override string Name => LessOrEqualName;

        public bool Evaluate(JsonNode? left, JsonNode? right) => Holds(left, "<=", right);
    }
#pragma warning restore CA1822
}
