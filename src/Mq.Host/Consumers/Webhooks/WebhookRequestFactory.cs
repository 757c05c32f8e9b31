using System.Globalization;
using System.Text;
using System.Text.Json;
using System.Text.Unicode;
using Mq.Client.Wire;

namespace Mq.Host.Consumers.Webhooks;

/// <summary>Makes the request for each attempt.</summary>
internal sealed class WebhookRequestFactory(string queue, WebhookTarget target, bool enveloped, WebhookSigner? signer)
{
    private const string Json = "application/json";

    public HttpRequestMessage For(Delivery delivery)
    {
        var body = enveloped ? WebhookEnvelope.Write(queue, delivery) : delivery.Message.Body;
        var (id, timestamp) = (
            delivery.Id.ToString(),
            DateTimeOffset.UtcNow.ToUnixTimeSeconds().ToString(CultureInfo.InvariantCulture)
        );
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
        headers.TryAdd("User-Agent", "Mq");
        headers.TryAdd("Content-Type", enveloped ? Json : TypeOf(body.Span));
        // The prefix keeps a producer from setting any header that means something to HTTP or to the receiver.
        foreach (var (name, value) in delivery.Message.Headers.Where(_ => !enveloped))
            headers[Parameters.HeaderPrefix + Uri.EscapeDataString(name)] = Escape(value);

        var request = new HttpRequestMessage(HttpMethod.Post, target.Url) { Content = new ReadOnlyMemoryContent(body) };
        foreach (var (name, value) in headers)
        {
            if (!request.Headers.TryAddWithoutValidation(name, value))
                request.Content.Headers.TryAddWithoutValidation(name, value);
        }
        return request;
    }

    // Percent-encodes only what a header would not carry unchanged, so that most values need no decoding.
    private static string Escape(string value)
    {
        var bytes = Encoding.UTF8.GetBytes(value);
        return string.Concat(
            bytes.Select(
                (b, at) =>
                    b is < 0x20 or > 0x7e or (byte)'%' || (b == ' ' && (at == 0 || at == bytes.Length - 1))
                        ? $"%{b:X2}"
                        : ((char)b).ToString()
            )
        );
    }

    private static string TypeOf(ReadOnlySpan<byte> body) =>
        !Utf8.IsValid(body) ? "application/octet-stream"
        : IsJson(body) ? Json
        : "text/plain; charset=utf-8";

    private static bool IsJson(ReadOnlySpan<byte> body)
    {
        if (body.TrimStart(" \t\r\n"u8) is not [(byte)'{' or (byte)'[', ..])
            return false;
        try
        {
            var reader = new Utf8JsonReader(body);
            return reader.Read() && reader.TrySkip() && !reader.Read();
        }
        catch (JsonException)
        {
            return false;
        }
    }
}
