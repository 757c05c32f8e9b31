using System.Net.Http.Headers;
using System.Text;

namespace Mq.Host.Consumers.Webhooks;

/// <summary>Posts each delivery, and turns the response into a result, a retry or a failure for good.</summary>
internal sealed class WebhookConsumer(
    WebhookTarget target,
    WebhookRequestFactory requests,
    IReadOnlyCollection<int> retriedStatuses
)
{
    private const int MaxErrorBodyLength = 500;

    private static readonly TimeSpan MaxRetryAfter = TimeSpan.FromHours(1);

    // The status has decided the outcome by then, and the body only explains it.
    private static readonly TimeSpan ErrorBodyTimeout = TimeSpan.FromSeconds(2);

    private static readonly HttpMessageInvoker DirectClient = CreateClient(useProxy: false);
    private static readonly HttpMessageInvoker ProxiedClient = CreateClient(useProxy: true);

    public async Task HandleAsync(Delivery delivery)
    {
        var client = target.Url.IsLoopback ? DirectClient : ProxiedClient;
        using var request = requests.Create(delivery);
        try
        {
            using var response = await client.SendAsync(request, delivery.CancellationToken);
            if (!response.IsSuccessStatusCode)
            {
                var errorBody = await ReadErrorBodyAsync(response, delivery.CancellationToken);
                throw ToFailure(response, errorBody);
            }
            var body = await ResponseBody.ReadAsync(response, delivery.CancellationToken);
            ResultText.Set(delivery, body.Text, body.IsWhole);
        }
        catch (Exception e) when (e is HttpRequestException or IOException)
        {
            delivery.CancellationToken.ThrowIfCancellationRequested();
            var cause = target.Redact(e.GetBaseException().Message);
            throw new DeliveryException($"No complete answer from {target.Origin}: {cause}") { Outage = true };
        }
    }

    /// <summary>
    /// The delay that the server asked for. Null, which means the usual backoff, if it named no time in the future.
    /// </summary>
    public static TimeSpan? RetryAfter(HttpResponseHeaders headers)
    {
        var delay = headers.RetryAfter?.Delta;
        if (headers.RetryAfter?.Date is { } date)
        {
            // The date is by the server's clock.
            var serverNow = headers.Date ?? DateTimeOffset.UtcNow;
            delay = date - serverNow;
        }
        if (delay is null || delay <= TimeSpan.Zero)
            return null;
        return delay > MaxRetryAfter ? MaxRetryAfter : delay;
    }

    private static HttpMessageInvoker CreateClient(bool useProxy)
    {
        var handler = new SocketsHttpHandler
        {
            UseProxy = useProxy,
            UseCookies = false,
            AllowAutoRedirect = false,
            MaxResponseDrainSize = 0,
            // A forwarded header goes out in the bytes in which it came.
            RequestHeaderEncodingSelector = (_, _) => Encoding.UTF8,
            // Connections are renewed, so that a change in DNS is noticed.
            PooledConnectionLifetime = TimeSpan.FromMinutes(2),
        };
        return new HttpMessageInvoker(handler);
    }

    private async Task<string> ReadErrorBodyAsync(HttpResponseMessage response, CancellationToken cancellationToken)
    {
        using var timeout = CancellationTokenSource.CreateLinkedTokenSource(cancellationToken);
        timeout.CancelAfter(ErrorBodyTimeout);
        var body = await ResponseBody.ReadAsync(response, timeout.Token);
        // A short body that broke off may end inside a credential, which could then not be recognised and hidden.
        if (!body.IsWhole && Encoding.UTF8.GetByteCount(body.Text) < Limits.ResultBytes / 2)
            return "";
        var redacted = target.Redact(body.Text).Trim();
        return string.Concat(redacted.EnumerateRunes().Take(MaxErrorBodyLength));
    }

    private DeliveryException ToFailure(HttpResponseMessage response, string errorBody)
    {
        var status = (int)response.StatusCode;
        var retryAfter = RetryAfter(response.Headers);
        return new DeliveryException(DescribeFailure(status, errorBody))
        {
            Permanent = !IsTransient(status) && !retriedStatuses.Contains(status),
            Outage = IsOutage(status) || retryAfter is not null,
            RetryAfter = retryAfter,
        };
    }

    private string DescribeFailure(int status, string errorBody)
    {
        var answered = $"{target.Origin} answered {status}";
        if (status is >= 300 and < 400)
            return $"{answered}, a redirect, which is not followed. Set url to the final address.";
        return errorBody.Length > 0 ? $"{answered}: {errorBody}" : $"{answered}.";
    }

    // These are Request Timeout, Too Many Requests and all server errors.
    private static bool IsTransient(int status) => status is 408 or 429 or (>= 500 and < 600);

    // These are Too Many Requests, Bad Gateway, Service Unavailable and Gateway Timeout.
    private static bool IsOutage(int status) => status is 429 or 502 or 503 or 504;
}
