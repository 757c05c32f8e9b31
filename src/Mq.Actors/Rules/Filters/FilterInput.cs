using System.Text.Json;
using System.Text.Json.Nodes;

namespace Mq.Rules;

/// <summary>A message that filters look at, decoded at most once for all of them.</summary>
internal sealed class FilterInput(Message message)
{
    private const char ByteOrderMark = '\uFEFF';

    // Duplicate properties are refused while parsing. Otherwise they would throw later, when the object is first read.
    private static readonly JsonDocumentOptions ParseOptions = new()
    {
        MaxDepth = Limits.JsonDepth,
        AllowDuplicateProperties = false,
    };

    private bool _parsed;

    public Message Message => message;

    public string Text => field ??= message.Text.TrimStart(ByteOrderMark);

    /// <summary>
    /// The body as the only element of an array, since a JSONPath filter selects among elements. It is null if the body
    /// is not JSON.
    /// </summary>
    public JsonArray? Json
    {
        get
        {
            if (!_parsed)
            {
                field = Parse();
                _parsed = true;
            }
            return field;
        }
    }

    private JsonArray? Parse()
    {
        try
        {
            var utf8 = Bodies.WithoutByteOrderMark(message.Body.Span);
            var body = JsonNode.Parse(utf8, documentOptions: ParseOptions);
            return new JsonArray(body);
        }
        catch (JsonException)
        {
            return null;
        }
    }
}
