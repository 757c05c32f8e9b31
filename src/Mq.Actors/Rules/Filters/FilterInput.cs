using System.Text.Json;
using System.Text.Json.Nodes;

namespace Mq.Rules;

/// <summary>A message that filters look at, decoded at most once for all of them.</summary>
internal sealed class FilterInput(Message message)
{
    // Repeated names would otherwise throw later, when the object is first looked into.
    private static readonly JsonDocumentOptions Strict = new()
    {
        MaxDepth = Limits.JsonDepth,
        AllowDuplicateProperties = false,
    };

    private bool _parsed;

    public Message Message => message;

    public string Text => field ??= message.Text.TrimStart('\uFEFF');

    /// <summary>The body as the one element of an array, which is what a filter selector picks from. Null if it is not JSON.</summary>
    public JsonArray? Json
    {
        get
        {
            if (!_parsed)
                (field, _parsed) = (Parse(), true);
            return field;
        }
    }

    private JsonArray? Parse()
    {
        try
        {
            return new JsonArray(JsonNode.Parse(Bodies.WithoutByteOrderMark(message.Body.Span), null, Strict));
        }
        catch (JsonException)
        {
            return null;
        }
    }
}
