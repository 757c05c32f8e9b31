using System.Globalization;
using System.Text;
using System.Text.Json;
using System.Text.Unicode;
using Mq.Client.Wire;

namespace Mq.Host.Consumers.Webhooks;

/// <summary>Makes the request for each attempt.</summary>
internal sealed class WebhookRequestFactory(
    string queue,
    WebhookTarget target,
    bool enveloped,
    ForwardedHeaders forwarded,
    WebhookSigner? signer
)
{
    private const string JsonContentType = "application/json";

    public HttpRequestMessage Create(Delivery delivery)
    {
        var body = enveloped ? WebhookEnvelope.Serialize(queue, delivery) : delivery.Message.Body;
        var request = new HttpRequestMessage(HttpMethod.Post, target.Url) { Content = new ReadOnlyMemoryContent(body) };
        foreach (var (name, value) in CreateHeaders(delivery, body))
        {
            // .NET keeps the headers that describe the body, such as Content-Type, apart from the rest.
            if (!request.Headers.TryAddWithoutValidation(name, value))
                request.Content.Headers.TryAddWithoutValidation(name, value);
        }
        return request;
    }

    private Dictionary<string, string> CreateHeaders(Delivery delivery, ReadOnlyMemory<byte> body)
    {
        var id = delivery.Id.ToString();
        var timestamp = DateTimeOffset.UtcNow.ToUnixTimeSeconds().ToString(CultureInfo.InvariantCulture);
        var headers = new Dictionary<string, string>(target.Headers, StringComparer.OrdinalIgnoreCase)
        {
            ["webhook-id"] = id,
            ["webhook-timestamp"] = timestamp,
            ["Mq-Queue"] = queue,
            ["Mq-Consumer"] = delivery.Consumer,
            ["Mq-Attempt"] = delivery.Attempt.ToString(CultureInfo.InvariantCulture),
            ["Mq-Redelivered"] = delivery.Redelivered ? "true" : "false",
        };
        if (signer is not null)
            headers["webhook-signature"] = signer.Sign(id, timestamp, body);
        AddMessageHeaders(headers, delivery.Message);
        headers.TryAdd("User-Agent", "Mq");
        if (!headers.ContainsKey("Content-Type"))
            headers["Content-Type"] = enveloped ? JsonContentType : GuessContentType(body.Span);
        return headers;
    }

    /// <summary>A message's header never replaces one that Mq or the configuration has set.</summary>
    private void AddMessageHeaders(Dictionary<string, string> headers, Message message)
    {
        foreach (var (name, value) in message.Headers)
        {
            // Many servers read an underscore in a name as a hyphen.
            var isFree = !headers.ContainsKey(name.Replace('_', '-'));
            var isForwarded = isFree && forwarded.Takes(name, value) && headers.TryAdd(name, value);
            // The prefix keeps a producer from setting any header that means something to HTTP or to the receiver.
            if (!isForwarded && !enveloped)
                headers[Parameters.HeaderPrefix + Uri.EscapeDataString(name)] = EscapeHeaderValue(value);
        }
    }

    // Percent-encodes only what a header would not carry unchanged, so that most values need no decoding.
    private static string EscapeHeaderValue(string value)
    {
        var bytes = Encoding.UTF8.GetBytes(value);
        var escaped = new StringBuilder(bytes.Length);
        for (var i = 0; i < bytes.Length; i++)
        {
            var character = (char)bytes[i];
            var isPrintable = character is >= ' ' and <= '~';
            var isOuterSpace = character == ' ' && (i == 0 || i == bytes.Length - 1);
            if (!isPrintable || isOuterSpace || character == '%')
                escaped.Append(CultureInfo.InvariantCulture, $"%{bytes[i]:X2}");
            else
                escaped.Append(character);
        }
        return escaped.ToString();
    }

    private static string GuessContentType(ReadOnlySpan<byte> body)
    {
        if (!Utf8.IsValid(body))
            return "application/octet-stream";
        return IsJsonObjectOrArray(body) ? JsonContentType : "text/plain; charset=utf-8";
    }

    private static bool IsJsonObjectOrArray(ReadOnlySpan<byte> body)
    {
        var trimmed = body.TrimStart(" \t\r\n"u8);
        if (!trimmed.StartsWith("{"u8) && !trimmed.StartsWith("["u8))
            return false;
        try
        {
            var reader = new Utf8JsonReader(body);
            var hasWholeValue = reader.Read() && reader.TrySkip();
            if (!hasWholeValue)
                return false;
            var hasMore = reader.Read();
            return !hasMore;
        }
        catch (JsonException)
        {
            return false;
        }
    }
}
