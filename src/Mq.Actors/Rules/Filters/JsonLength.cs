using System.Text.Json.Nodes;
using Json.Path;

namespace Mq.Rules;

/// <summary>
/// A JSON filter's <c>length()</c>. RFC 9535 counts a text's code points, but the JSONPath library counts graphemes,
/// so that a letter with any number of accents, or a CR with its LF, is one.
/// </summary>
internal sealed class JsonLength : ValueFunctionDefinition
{
    public const string FunctionName = "mq_length";

    public override string Name => FunctionName;

    public static void Register() => FunctionRepository.RegisterValueFunction<JsonLength>();

#pragma warning disable CA1822 // The library looks for an instance method.
    public JsonNode? Evaluate(JsonNode? value) =>
        value switch
        {
            JsonArray items => items.Count,
            JsonObject members => members.Count,
            JsonValue scalar when scalar.TryGetValue(out string? text) => text.EnumerateRunes().Count(),
            _ => Nothing,
        };
#pragma warning restore CA1822
}
