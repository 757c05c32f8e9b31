using System.Buffers;
using System.Net.Http.Headers;
using System.Runtime.CompilerServices;
using System.Text.Json;
using System.Text.Json.Serialization.Metadata;
using Mq.Client.Wire;

namespace Mq.Client.Http;

/// <summary>
/// Sends a program's requests to one host. Every failure is thrown as an <see cref="MqException"/>. The command line
/// has <see cref="HostConnection"/> instead, which blocks so as to start sooner.
/// </summary>
/// <param name="url">The host's address, ending in a slash.</param>
/// <param name="token">The bearer token, if there is one.</param>
/// <param name="http">Sends the requests. It is not disposed here.</param>
/// <param name="retryTimeout">How long to keep trying while the host is away.</param>
internal sealed class ApiConnection(Uri url, string? token, HttpClient http, TimeSpan retryTimeout) : IDisposable
{
    private const int MaxPooledBytes = 1 << 20;

    // This is added to the wait that a request asks for, so that a frozen host does not hang a caller.
    private static readonly TimeSpan ResponseTimeout = TimeSpan.FromSeconds(30);

    // A request that asks to wait this long or longer has no deadline.
    private static readonly TimeSpan UnlimitedWait = TimeSpan.FromDays(1);

    private readonly AuthenticationHeaderValue? _authorization = token is null ? null : new("Bearer", token);
    private readonly CancellationTokenSource _closed = new();

    public TimeSpan RetryTimeout => retryTimeout;

    public bool IsClosed => _closed.IsCancellationRequested;

    /// <summary>
    /// It follows no redirect, which would turn a POST into a GET. New connections see changes in DNS.
    /// </summary>
    public static SocketsHttpHandler CreateHandler(Uri url) =>
        new()
        {
            UseProxy = !url.IsLoopback,
            UseCookies = false,
            AllowAutoRedirect = false,
            PooledConnectionLifetime = TimeSpan.FromMinutes(2),
        };

    public RetrySchedule CreateRetries() => new(retryTimeout, _closed.Token);

    /// <summary>Gets an answer, and tries again while the host is away.</summary>
    public async Task<T> GetAsync<T>(ApiRoute route, JsonTypeInfo<T> answerType, CancellationToken cancellation)
    {
        var request = new ApiRequest(HttpMethod.Get, route) { IsRepeatable = true };
        return Parse(await SendAsync(request, cancellation).ConfigureAwait(false), answerType);
    }

    /// <summary>
    /// Sends a request, and tries again while the host is away, unless that could do something twice.
    /// </summary>
    public async Task<byte[]> SendAsync(ApiRequest request, CancellationToken cancellation = default)
    {
        RetrySchedule? retries = null;
        while (true)
        {
            cancellation.ThrowIfCancellationRequested();
            try
            {
                return await SendOnceAsync(request, cancellation).ConfigureAwait(false);
            }
            catch (MqException e)
                when (e.Error == MqError.Unavailable || (request.IsRepeatable && RequestErrors.IsTransient(e)))
            {
                cancellation.ThrowIfCancellationRequested();
                retries ??= CreateRetries();
                if (!retries.AllowsRetry())
                    throw;
                await retries.PauseAsync(cancellation).ConfigureAwait(false);
            }
        }
    }

    /// <summary>Makes one try, and returns the answer's body. Cancelling makes the outcome unknown.</summary>
    public Task<byte[]> SendOnceAsync(ApiRequest request, CancellationToken cancellation = default) =>
        ExchangeAsync(request, ReadBytesAsync, cancellation);

    /// <summary>The same for an answer that is often large, which is parsed from a pooled buffer.</summary>
    public Task<T> SendOnceAsync<T>(ApiRequest request, JsonTypeInfo<T> answerType, CancellationToken cancellation) =>
        ExchangeAsync(request, (response, deadline) => ReadJsonAsync(response, answerType, deadline), cancellation);

    /// <summary>Makes one try, and gives the answer's lines as they come.</summary>
    public async IAsyncEnumerable<string> ReadLinesAsync(
        ApiRoute route,
        [EnumeratorCancellation] CancellationToken cancellation
    )
    {
        using var ended = CancellationTokenSource.CreateLinkedTokenSource(cancellation, _closed.Token);
        var request = new ApiRequest(HttpMethod.Get, route with { Wait = null });
        using var response = await ExchangeAsync(request, (headers, _) => Task.FromResult(headers), ended.Token)
            .ConfigureAwait(false);
        using var reader = new StreamReader(
            await response.Content.ReadAsStreamAsync(CancellationToken.None).ConfigureAwait(false)
        );
        while (await ReadLineAsync(reader, ended.Token).ConfigureAwait(false) is { } line)
            yield return line;
    }

    public T Parse<T>(ReadOnlySpan<byte> answer, JsonTypeInfo<T> answerType)
    {
        try
        {
            return JsonSerializer.Deserialize(answer, answerType) ?? throw new JsonException();
        }
        catch (JsonException e)
        {
            throw RequestErrors.UnexpectedBody(url, e);
        }
    }

    /// <summary>Ends the requests in flight, and refuses later ones.</summary>
    public void Dispose() => _closed.Cancel();

    private async Task<string?> ReadLineAsync(StreamReader reader, CancellationToken cancellation)
    {
        try
        {
            return await reader.ReadLineAsync(cancellation).ConfigureAwait(false);
        }
        catch (Exception e) when (e is IOException or HttpRequestException or OperationCanceledException)
        {
            throw RequestErrors.NoAnswer(url, e);
        }
    }

    private static async Task<byte[]> ReadBytesAsync(HttpResponseMessage response, CancellationToken deadline)
    {
        using (response)
            return await response.Content.ReadAsByteArrayAsync(deadline).ConfigureAwait(false);
    }

    private async Task<T> ReadJsonAsync<T>(
        HttpResponseMessage response,
        JsonTypeInfo<T> type,
        CancellationToken deadline
    )
    {
        if (response.Content.Headers.ContentLength is not (long length and <= MaxPooledBytes))
            return Parse(await ReadBytesAsync(response, deadline).ConfigureAwait(false), type);
        using (response)
        {
            var body = await response.Content.ReadAsStreamAsync(deadline).ConfigureAwait(false);
            // A handler of the application has buffered the answer, and may have used up or closed this stream.
            if (body.CanSeek || !body.CanRead)
                return Parse(await response.Content.ReadAsByteArrayAsync(deadline).ConfigureAwait(false), type);
            using var pooled = MemoryPool<byte>.Shared.Rent((int)length);
            var answer = pooled.Memory[..(int)length];
            await body.ReadExactlyAsync(answer, deadline).ConfigureAwait(false);
            return Parse(answer.Span, type);
        }
    }

    /// <param name="request">What to send.</param>
    /// <param name="read">Takes over a successful response, and reads it within the request's deadline.</param>
    /// <param name="cancellation">Aborts the request.</param>
    private async Task<T> ExchangeAsync<T>(
        ApiRequest request,
        Func<HttpResponseMessage, CancellationToken, Task<T>> read,
        CancellationToken cancellation
    )
    {
        if (IsClosed)
            throw RequestErrors.Disposed();
        using var deadline = CancellationTokenSource.CreateLinkedTokenSource(cancellation, _closed.Token);
        if (request.Route.Wait is { } wait && wait < UnlimitedWait)
            deadline.CancelAfter(wait + ResponseTimeout);
        using var message = request.ToMessage(url);
        message.Headers.Authorization = _authorization;
        try
        {
            var response = await http.SendAsync(message, HttpCompletionOption.ResponseHeadersRead, deadline.Token)
                .ConfigureAwait(false);
            if (response.IsSuccessStatusCode)
                return await read(response, deadline.Token).ConfigureAwait(false);
            using (response)
                throw ErrorOf(
                    response,
                    await response.Content.ReadAsByteArrayAsync(deadline.Token).ConfigureAwait(false)
                );
        }
        catch (Exception e) when (e is not MqException)
        {
            // The application's own handlers can throw anything, before or after the request has gone.
            throw RequestErrors.NoAnswer(url, e);
        }
    }

    private MqException ErrorOf(HttpResponseMessage response, byte[] answer)
    {
        try
        {
            var isProblem = response.Content.Headers.ContentType?.MediaType == Problem.MediaType;
            if (isProblem && JsonSerializer.Deserialize(answer, WireJson.Api.Problem) is { Code: { } code } problem)
                return new MqException(code, problem.Detail);
        }
        catch (JsonException)
        {
            // It is the problem document of a proxy, or of the application around Mq.
        }
        return RequestErrors.UnexpectedStatus(url, response);
    }
}
