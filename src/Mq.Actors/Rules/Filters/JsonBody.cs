using System.Text;
using System.Text.Json;
using System.Text.Json.Nodes;
using System.Text.Unicode;

namespace Mq.Rules;

/// <summary>
/// A body as JSON filters read it. Of duplicate keys the last counts, and what is no character, such as half of a
/// surrogate pair, is read as U+FFFD.
/// </summary>
/// <param name="IsJson">It could be parsed.</param>
/// <param name="Root">Its value, which may be JSON's null.</param>
/// <param name="Problem">Why a filter could not read it, or not all of it.</param>
internal readonly record struct JsonBody(bool IsJson, JsonNode? Root, string? Problem)
{
    private static readonly string TooDeep = $"the body is nested deeper than {Limits.JsonDepth} levels";

    private static readonly JsonDocumentOptions WithDuplicates = new() { MaxDepth = Limits.JsonDepth };

    // Duplicates must be found while parsing. Otherwise they would throw later, when the object is first read.
    private static readonly JsonDocumentOptions WithoutDuplicates = WithDuplicates with
    {
        AllowDuplicateProperties = false,
    };

    public static JsonBody Read(ReadOnlySpan<byte> body)
    {
        var utf8 = Bodies.WithoutByteOrderMark(body);
        string? problem = null;
        if (!Utf8.IsValid(utf8))
        {
            problem = "the body is not valid UTF-8";
            utf8 = Encoding.UTF8.GetBytes(Encoding.UTF8.GetString(utf8));
        }
        try
        {
            return new JsonBody(IsJson: true, Parse(LoneSurrogates.Replace(utf8)), problem);
        }
        catch (JsonException e)
        {
            // The exception's message is not used, because it can quote the whole body.
            problem ??= IsTooDeep(utf8)
                ? TooDeep
                : $"the body is not JSON (line {e.LineNumber + 1}, byte {e.BytePositionInLine + 1})";
            return new JsonBody(IsJson: false, Root: null, problem);
        }
    }

    private static JsonNode? Parse(ReadOnlySpan<byte> utf8)
    {
        try
        {
            return JsonNode.Parse(utf8, documentOptions: WithoutDuplicates);
        }
        catch (JsonException e) when (e.LineNumber is null)
        {
            // Only the error for a duplicate has no position.
            return KeepLastDuplicates(JsonElement.Parse(utf8, WithDuplicates));
        }
    }

    private static JsonNode? KeepLastDuplicates(JsonElement element)
    {
        if (element.ValueKind == JsonValueKind.Array)
            return new JsonArray([.. element.EnumerateArray().Select(KeepLastDuplicates)]);
        if (element.ValueKind != JsonValueKind.Object)
            return JsonValue.Create(element);
        var members = new JsonObject();
        foreach (var member in element.EnumerateObject())
            members[member.Name] = KeepLastDuplicates(member.Value);
        return members;
    }

    private static bool IsTooDeep(ReadOnlySpan<byte> utf8)
    {
        if (utf8.Count((byte)'[') + utf8.Count((byte)'{') <= Limits.JsonDepth)
            return false;
        var reader = new Utf8JsonReader(utf8, new JsonReaderOptions { MaxDepth = Limits.JsonDepth + 1 });
        try
        {
            while (reader.Read())
            {
                var opens = reader.TokenType is JsonTokenType.StartArray or JsonTokenType.StartObject;
                if (opens && reader.CurrentDepth == Limits.JsonDepth)
                    return true;
            }
        }
        catch (JsonException)
        {
            // Another fault comes first.
        }
        return false;
    }
}
