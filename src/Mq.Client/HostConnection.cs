using System.Text;
using System.Text.Json;
using System.Text.Json.Serialization.Metadata;
using Mq.Client.Wire;

namespace Mq.Client;

/// <summary>Sends requests to one host. Every failure is thrown as an <see cref="MqException"/>.</summary>
internal sealed class HostConnection : IDisposable
{
    private const string DefaultUrl = "http://127.0.0.1:7070";

    // This is added to the wait that a request asks for, so that a frozen host does not hang a script.
    private static readonly TimeSpan ResponseTimeout = TimeSpan.FromMinutes(2);

    // A request that asks to wait this long or longer has no deadline.
    private static readonly TimeSpan UnlimitedWait = TimeSpan.FromDays(1);

    private readonly Uri _url;
    private readonly string? _authorization;
    private readonly HttpMessageInvoker _http;

    /// <param name="url">The host's address. Null or empty is the default address.</param>
    /// <param name="authorization">The value of the Authorization header, if the host has a token.</param>
    public HostConnection(string? url, string? authorization)
    {
        _url = ParseUrl(string.IsNullOrEmpty(url) ? DefaultUrl : url);
        _authorization = authorization;
        var handler = new SocketsHttpHandler
        {
            UseProxy = !_url.IsLoopback,
            UseCookies = false,
            AllowAutoRedirect = false,
            ActivityHeadersPropagator = null,
            RequestHeaderEncodingSelector = (_, _) => Encoding.UTF8,
        };
        _http = new HttpMessageInvoker(handler);
    }

    /// <summary>If set, each JSON answer is also written here as it came, on a line of its own.</summary>
    public TextWriter? Echo { get; set; }

    public static HttpContent Json<T>(T body, JsonTypeInfo<T> bodyType)
    {
        var content = new ByteArrayContent(JsonSerializer.SerializeToUtf8Bytes(body, bodyType));
        content.Headers.ContentType = new("application/json");
        return content;
    }

    public Task<T> GetAsync<T>(ApiRoute route, JsonTypeInfo<T> answerType, CancellationToken cancellation) =>
        RequestAsync(HttpMethod.Get, route, body: null, ParserOf(answerType), cancellation);

    public Task<T> PostAsync<T>(
        ApiRoute route,
        HttpContent? body,
        JsonTypeInfo<T> answerType,
        CancellationToken cancellation
    ) => RequestAsync(HttpMethod.Post, route, body, ParserOf(answerType), cancellation);

    /// <summary>Sends a request, and reads its JSON answer with <paramref name="parse"/>.</summary>
    public async Task<T> RequestAsync<T>(
        HttpMethod method,
        ApiRoute route,
        HttpContent? body,
        Func<byte[], T?> parse,
        CancellationToken cancellation
    )
    {
        var answer = await ExchangeAsync(method, route, body, output: null, cancellation);
        Echo?.WriteLine(Encoding.UTF8.GetString(answer));
        return Parse(answer, parse);
    }

    /// <summary>Sends a request whose answer has no body.</summary>
    public async Task SendAsync(HttpMethod method, ApiRoute route, HttpContent? body, CancellationToken cancellation)
    {
        await ExchangeAsync(method, route, body, output: null, cancellation);
        Echo?.WriteLine("{}");
    }

    /// <summary>Copies an answer of any length as it comes, with no deadline.</summary>
    public Task DownloadAsync(ApiRoute route, Stream output, CancellationToken cancellation) =>
        ExchangeAsync(HttpMethod.Get, route with { Wait = null }, body: null, output, cancellation);

    public void Dispose() => _http.Dispose();

    private static Uri ParseUrl(string text)
    {
        if (Uri.TryCreate(text.TrimEnd('/') + "/", UriKind.Absolute, out var url) && url.Scheme is ("http" or "https"))
            return url;
        throw Parameters.Invalid("--url (or MQ_URL)", text, $"a URL such as {DefaultUrl}");
    }

    private static Func<byte[], T?> ParserOf<T>(JsonTypeInfo<T> type) => json => JsonSerializer.Deserialize(json, type);

    private T Parse<T>(byte[] answer, Func<byte[], T?> parse)
    {
        try
        {
            return parse(answer) ?? throw new JsonException();
        }
        catch (Exception e) when (e is JsonException or KeyNotFoundException or InvalidOperationException)
        {
            throw ConnectionErrors.UnexpectedBody(_url, e);
        }
    }

    /// <summary>Returns the answer's body or, given an <paramref name="output"/>, copies it there.</summary>
    private async Task<byte[]> ExchangeAsync(
        HttpMethod method,
        ApiRoute route,
        HttpContent? body,
        Stream? output,
        CancellationToken cancellation
    )
    {
        using var deadline = CancellationTokenSource.CreateLinkedTokenSource(cancellation);
        if (route.Wait.HasValue && route.Wait.Value < UnlimitedWait)
            deadline.CancelAfter(route.Wait.Value + ResponseTimeout);
        using var request = new HttpRequestMessage(method, new Uri(_url, route.Path)) { Content = body };
        if (_authorization is not null)
            request.Headers.TryAddWithoutValidation("Authorization", _authorization);
        try
        {
            // This blocks on purpose. A command has nothing else to do, and compiling the asynchronous path would be
            // a good part of its time.
            using var response = _http.Send(request, deadline.Token);
            // An application may answer a wrong prefix with its own page.
            if (response.IsSuccessStatusCode && response.Content.Headers.ContentType?.MediaType == "text/html")
                throw ConnectionErrors.UnexpectedBody(_url, cause: null);
            if (response.IsSuccessStatusCode && output is not null)
            {
                await response.Content.CopyToAsync(output, deadline.Token);
                return [];
            }
            var answer = await response.Content.ReadAsByteArrayAsync(deadline.Token);
            if (!response.IsSuccessStatusCode)
                throw ErrorOf(response, answer);
            return answer;
        }
        catch (Exception e) when (e is HttpRequestException or IOException or OperationCanceledException)
        {
            throw ConnectionErrors.NoAnswer(_url, e, cancellation.IsCancellationRequested);
        }
    }

    private MqException ErrorOf(HttpResponseMessage response, byte[] answer)
    {
        if (response.Content.Headers.ContentType?.MediaType == Problem.MediaType)
        {
            var problem = Parse(answer, ParserOf(WireJson.Api.Problem));
            if (problem.Code is { } code)
                return new MqException(code, problem.Detail);
        }
        return ConnectionErrors.UnexpectedStatus(_url, response);
    }
}
