using System.Net.Http.Headers;
using System.Text;

namespace Mq.Host.Consumers.Webhooks;

/// <summary>Posts each delivery, and turns the answer into a result, a retry or a failure for good.</summary>
internal sealed class WebhookConsumer(
    WebhookTarget target,
    WebhookRequestFactory requests,
    IReadOnlyCollection<int> retriedStatuses
)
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
            using var answer = await (target.Url.IsLoopback ? Direct : Proxied).SendAsync(
                request,
                delivery.CancellationToken
            );
            if (!answer.IsSuccessStatusCode)
                throw Refusal(answer, await ExplanationAsync(answer, delivery.CancellationToken));
            var (body, whole) = await ReadAsync(answer, delivery.CancellationToken);
            ResultText.Set(delivery, body, whole);
        }
        catch (Exception e) when (e is HttpRequestException or IOException)
        {
            delivery.CancellationToken.ThrowIfCancellationRequested();
            throw new DeliveryException(
                $"No complete answer from {target.Origin}: {target.Redact(e.GetBaseException().Message)}"
            )
            {
                Outage = true,
            };
        }
    }

    /// <summary>How long the server asked to be left alone. Null, for the usual backoff, if it named no time to come.</summary>
    public static TimeSpan? RetryAfter(HttpResponseHeaders headers)
    {
        // A date is by the server's clock.
        var asked = headers.RetryAfter?.Delta ?? headers.RetryAfter?.Date - (headers.Date ?? DateTimeOffset.UtcNow);
        return asked > LongestRetryAfter ? LongestRetryAfter
            : asked > TimeSpan.Zero ? asked
            : null;
    }

    private static HttpMessageInvoker Client(bool useProxy) =>
        new(
            new SocketsHttpHandler
            {
                UseProxy = useProxy,
                UseCookies = false,
                AllowAutoRedirect = false,
                MaxResponseDrainSize = 0,
                // So that a change in DNS is noticed.
                PooledConnectionLifetime = TimeSpan.FromMinutes(2),
            }
        );

    /// <summary>Reads the start of a body. The status has decided the outcome, so a body that breaks off or stalls does not throw.</summary>
    private static async Task<(string Text, bool Whole)> ReadAsync(
        HttpResponseMessage answer,
        CancellationToken cancellationToken
    )
    {
        // One byte more than is kept, which shows whether there was more.
        var bytes = new byte[Math.Min(answer.Content.Headers.ContentLength ?? long.MaxValue, Limits.ResultBytes) + 1];
        var count = 0;
        var whole = false;
        try
        {
            await using var body = await answer.Content.ReadAsStreamAsync(cancellationToken);
            while (!whole && count < bytes.Length)
            {
                var read = await body.ReadAsync(bytes.AsMemory(count), cancellationToken);
                count += read;
                whole = read == 0;
            }
        }
        catch (Exception e) when (e is HttpRequestException or IOException or OperationCanceledException)
        {
            // What has come is kept, and is not whole.
        }
        // Without a flush, a character that the cut has split is left out.
        var text = new char[count];
        return (
            new string(text, 0, Encoding.UTF8.GetDecoder().GetChars(bytes.AsSpan(0, count), text, flush: whole)),
            whole
        );
    }

    private async Task<string> ExplanationAsync(HttpResponseMessage answer, CancellationToken cancellationToken)
    {
        using var grace = CancellationTokenSource.CreateLinkedTokenSource(cancellationToken);
        grace.CancelAfter(ExplanationGrace);
        var (text, whole) = await ReadAsync(answer, grace.Token);
        // A short body that broke off may end inside a credential, which could then not be recognised and hidden.
        if (!whole && Encoding.UTF8.GetByteCount(text) < Limits.ResultBytes / 2)
            return "";
        return string.Concat(target.Redact(text).Trim().EnumerateRunes().Take(ErrorLength));
    }

    private DeliveryException Refusal(HttpResponseMessage answer, string said)
    {
        var status = (int)answer.StatusCode;
        var retryAfter = RetryAfter(answer.Headers);
        var detail =
            status is >= 300 and < 400 ? ", a redirect, which is not followed. Set url to the final address."
            : said.Length > 0 ? $": {said}"
            : ".";
        return new DeliveryException($"{target.Origin} answered {status}{detail}")
        {
            Permanent = status is not (408 or 429 or (>= 500 and < 600)) && !retriedStatuses.Contains(status),
            Outage = status is 429 or 502 or 503 or 504 || retryAfter is not null,
            RetryAfter = retryAfter,
        };
    }
}
