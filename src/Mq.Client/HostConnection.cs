using System.Text;
using System.Text.Json;
using System.Text.Json.Serialization.Metadata;
using Mq.Client.Wire;

namespace Mq.Client;

/// <summary>Sends requests to a host, and turns its problem documents and its absence into <see cref="MqException"/>.</summary>
internal sealed class HostConnection : IDisposable
{
    // On top of the wait that was asked for, so that a frozen host does not hang a script.
    private static readonly TimeSpan Patience = TimeSpan.FromMinutes(2);

    private readonly Uri _url;
    private readonly string? _authorization;
    private readonly HttpMessageInvoker _http;

    public HostConnection(string? url, string? authorization)
    {
        _authorization = authorization;
        url = string.IsNullOrEmpty(url) ? "http://127.0.0.1:7070" : url;
        if (
            !Uri.TryCreate(url.TrimEnd('/') + "/", UriKind.Absolute, out _url!)
            || _url.Scheme is not ("http" or "https")
        )
            throw Parameters.Invalid("--url (or MQ_URL)", url, "a URL such as http://127.0.0.1:7070");
        _http = new HttpMessageInvoker(
            new SocketsHttpHandler
            {
                UseProxy = !_url.IsLoopback,
                UseCookies = false,
                AllowAutoRedirect = false,
                ActivityHeadersPropagator = null,
                RequestHeaderEncodingSelector = (_, _) => Encoding.UTF8,
            }
        );
    }

    /// <summary>Gets each answer as it came, on a line.</summary>
    public TextWriter? Echo { get; set; }

    public static HttpContent Json<T>(T body, JsonTypeInfo<T> shape) =>
        new ByteArrayContent(JsonSerializer.SerializeToUtf8Bytes(body, shape))
        {
            Headers = { ContentType = new("application/json") },
        };

    /// <summary>Sends a request whose answer has no body.</summary>
    public async Task SendAsync(
        HttpMethod method,
        ApiRoute route,
        HttpContent? body = null,
        CancellationToken cancellation = default
    )
    {
        await ExchangeAsync(method, route, body, null, cancellation);
        Echo?.WriteLine("{}");
    }

    public async Task<T> AskAsync<T>(
        HttpMethod method,
        ApiRoute route,
        JsonTypeInfo<T> shape,
        HttpContent? body = null,
        CancellationToken cancellation = default
    ) => Read(await AskAsync(method, route, body, cancellation), json => JsonSerializer.Deserialize(json, shape));

    public async Task<byte[]> AskAsync(
        HttpMethod method,
        ApiRoute route,
        HttpContent? body,
        CancellationToken cancellation
    )
    {
        var answer = await ExchangeAsync(method, route, body, null, cancellation);
        Echo?.WriteLine(Encoding.UTF8.GetString(answer));
        return answer;
    }

    /// <summary>Copies an answer of any length as it comes.</summary>
    public Task CopyAsync(ApiRoute route, Stream output) =>
        ExchangeAsync(HttpMethod.Get, route with { Wait = null }, null, output, default);

    public T Read<T>(byte[] answer, Func<byte[], T?> parse)
    {
        try
        {
            return parse(answer) ?? throw new JsonException();
        }
        catch (Exception e) when (e is JsonException or KeyNotFoundException or InvalidOperationException)
        {
            throw new MqException(
                MqError.OutcomeUnknown,
                $"The server at {_url} does not answer as an Mq host does. Check --url or MQ_URL.",
                e
            );
        }
    }

    public void Dispose() => _http.Dispose();

    private async Task<byte[]> ExchangeAsync(
        HttpMethod method,
        ApiRoute route,
        HttpContent? body,
        Stream? output,
        CancellationToken cancellation
    )
    {
        using var deadline = CancellationTokenSource.CreateLinkedTokenSource(cancellation);
        if (route.Wait is { Days: 0 } wait)
            deadline.CancelAfter(wait + Patience);
        using var request = new HttpRequestMessage(method, new Uri(_url, route.Path)) { Content = body };
        if (_authorization is not null)
            request.Headers.TryAddWithoutValidation("Authorization", _authorization);
        try
        {
            // Blocking: there is nothing else to do, and compiling the asynchronous path is a good part of a command's time.
            using var response = _http.Send(request, deadline.Token);
            if (response.IsSuccessStatusCode && output is not null)
            {
                await response.Content.CopyToAsync(output, deadline.Token);
                return [];
            }
            var answer = await response.Content.ReadAsByteArrayAsync(deadline.Token);
            return response.IsSuccessStatusCode ? answer : throw Refusal(response, answer);
        }
        catch (Exception e) when (e is HttpRequestException or IOException or OperationCanceledException)
        {
            throw Failure(e, cancellation.IsCancellationRequested);
        }
    }

    private MqException Refusal(HttpResponseMessage response, byte[] answer)
    {
        var status = (int)response.StatusCode;
        if (
            response.Content.Headers.ContentType?.MediaType == "application/problem+json"
            && Read(answer, json => JsonSerializer.Deserialize(json, WireJson.Api.Problem))
                is { Code: { } code } problem
        )
            return new MqException(code, problem.Detail);
        return status is 414 or 431
            ? new MqException(MqError.TooLarge, "The keys or headers are too long for a request. Shorten them.")
            : new MqException(
                status < 500 ? MqError.Unavailable : MqError.OutcomeUnknown,
                $"The server at {_url} answered {status} {response.ReasonPhrase}, not as an Mq host does. Check --url or MQ_URL."
            );
    }

    private MqException Failure(Exception e, bool interrupted) =>
        e switch
        {
            HttpRequestException { HttpRequestError: HttpRequestError.SecureConnectionError } => new(
                MqError.Unavailable,
                $"No secure connection to {_url} ({e.GetBaseException().Message}). Check that the host uses TLS, and that this machine trusts its certificate.",
                e
            ),
            HttpRequestException
            {
                HttpRequestError: HttpRequestError.ConnectionError or HttpRequestError.NameResolutionError
            } => new(
                MqError.Unavailable,
                $"No host answers at {_url} ({e.GetBaseException().Message}). Start one with 'mq run', or give its address with --url or MQ_URL.",
                e
            ),
            OperationCanceledException when interrupted => new(
                MqError.OutcomeUnknown,
                "Interrupted before the host answered.",
                e
            ),
            OperationCanceledException => new(
                MqError.OutcomeUnknown,
                $"The host at {_url} did not answer in time, so the outcome is unknown.",
                e
            ),
            _ => new(
                MqError.OutcomeUnknown,
                $"The exchange with {_url} broke off, so the outcome is unknown: {e.GetBaseException().Message}",
                e
            ),
        };
}
