namespace Mq.Rules;

/// <summary>A message that filters look at, decoded at most once for all of them.</summary>
internal sealed class FilterInput(Message message)
{
    private const char ByteOrderMark = '\uFEFF';

    private JsonBody? _json;

    public Message Message => message;

    public string Text => field ??= message.Text.TrimStart(ByteOrderMark);

    public JsonBody Json => _json ??= JsonBody.Read(message.Body.Span);
}
