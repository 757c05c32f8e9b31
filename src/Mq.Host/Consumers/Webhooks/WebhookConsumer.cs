using System.Net.Http.Headers;
using System.Text;

namespace Mq.Host.Consumers.Webhooks;

/// <summary>Posts each delivery, and turns the answer into a result, a retry or a failure for good.</summary>
internal sealed class WebhookConsumer(WebhookTarget target, WebhookRequests requests)
{
    private const int ErrorLength = 500;

    private static readonly TimeSpan LongestRetryAfter = TimeSpan.FromHours(1);

    // The status has decided the outcome by then, and the body only explains it.
    private static readonly TimeSpan ExplanationGrace = TimeSpan.FromSeconds(2);

    private static readonly HttpMessageInvoker Direct = Client(useProxy: false);
    private static readonly HttpMessageInvoker Proxied = Client(useProxy: true);

    public async Task HandleAsync(Delivery delivery)
    {
        using var request = requests.For(delivery);
        try
        {
            using var answer = await (target.Url.IsLoopback ? Direct : Proxied).SendAsync(request, delivery.CancellationToken);
            if (!answer.IsSuccessStatusCode)
                throw Refusal(answer, await ExplanationAsync(answer, delivery.CancellationToken));
            delivery.SetResult(ResultText.Cut(await ReadAsync(answer, delivery.CancellationToken)));
        }
        catch (Exception e) when (e is HttpRequestException or IOException)
        {
            delivery.CancellationToken.ThrowIfCancellationRequested();
            throw new DeliveryException($"No complete answer from {target.Origin}: {target.Redact(e.GetBaseException().Message)}");
        }
    }

    /// <summary>How long the server asked to be left alone. Null, for the usual backoff, if it named no time to come.</summary>
    public static TimeSpan? RetryAfter(HttpResponseHeaders headers)
    {
        // A date is by the server's clock.
        var asked = headers.RetryAfter?.Delta ?? headers.RetryAfter?.Date - (headers.Date ?? DateTimeOffset.UtcNow);
        return asked > LongestRetryAfter ? LongestRetryAfter : asked > TimeSpan.Zero ? asked : null;
    }

    private static HttpMessageInvoker Client(bool useProxy) => new(new SocketsHttpHandler
    {
        UseProxy = useProxy,
        UseCookies = false,
        AllowAutoRedirect = false,
        MaxResponseDrainSize = 0,
        // So that a change in DNS is noticed.
        PooledConnectionLifetime = TimeSpan.FromMinutes(2),
    });

    private static async Task<string> ReadAsync(HttpResponseMessage answer, CancellationToken cancellationToken)
    {
        await using var body = await answer.Content.ReadAsStreamAsync(cancellationToken);
        var bytes = new byte[Math.Min(answer.Content.Headers.ContentLength ?? long.MaxValue, Limits.ResultBytes)];
        var count = await body.ReadAtLeastAsync(bytes, bytes.Length, throwOnEndOfStream: false, cancellationToken);
        // Without a flush, a character that the limit has split is left out.
        var text = new char[count];
        return new string(text, 0, Encoding.UTF8.GetDecoder().GetChars(bytes.AsSpan(0, count), text, flush: count < Limits.ResultBytes));
    }

    private async Task<string> ExplanationAsync(HttpResponseMessage answer, CancellationToken cancellationToken)
    {
        using var grace = CancellationTokenSource.CreateLinkedTokenSource(cancellationToken);
        grace.CancelAfter(ExplanationGrace);
        try
        {
            return string.Concat(target.Redact(await ReadAsync(answer, grace.Token)).Trim().EnumerateRunes().Take(ErrorLength));
        }
        catch (Exception e) when (e is HttpRequestException or IOException or OperationCanceledException)
        {
            return "";
        }
    }

    private DeliveryException Refusal(HttpResponseMessage answer, string said)
    {
        var status = (int)answer.StatusCode;
        var detail = status is >= 300 and < 400 ? ", a redirect, which is not followed. Set url to the final address." : said.Length > 0 ? $": {said}" : ".";
        return new DeliveryException($"{target.Origin} answered {status}{detail}")
        {
            Permanent = status is not (408 or 429 or (>= 500 and < 600)),
            RetryAfter = RetryAfter(answer.Headers),
        };
    }
}
