using System.Text.Json;

namespace Mq.Host.Tests.Crashes;

/// <summary>An HTTP answer. Its code is <c>ok</c>, the problem's code, or <c>dropped</c> if no answer came.</summary>
internal sealed record Answer(string Code, JsonElement Json = default)
{
    /// <summary>When the request was sent, which is after any wait for a host.</summary>
    public DateTime Asked { get; init; }

    public Told Told =>
        Code switch
        {
            "ok" => Told.Yes,
            "full" or "unavailable" => Told.No,
            "outcome-unknown" or "dropped" => Told.Unknown,
            _ => throw new InvalidOperationException($"No fault explains the answer {Code} {Json}"),
        };

    public string Text(string field) => Json.GetProperty(field).GetString()!;
}

/// <summary>Calls one of the hosts that are up, and waits while none is.</summary>
internal sealed class Caller(Func<IReadOnlyList<string>> urls, HttpMessageHandler? through = null) : IDisposable
{
    private readonly HttpClient _http = new(
        through ?? new SocketsHttpHandler { UseProxy = false },
        disposeHandler: through is null
    )
    {
        Timeout = TimeSpan.FromSeconds(30),
    };
    private volatile bool _disposed;

    public string MediaType { get; init; } = "text/plain";

    /// <summary>By default a POST if there is a body, or else a GET.</summary>
    public async Task<Answer> CallAsync(string path, string? body = null, HttpMethod? method = null)
    {
        IReadOnlyList<string> up;
        while ((up = urls()) is [] && !_disposed)
            await Task.Delay(100);
        ObjectDisposedException.ThrowIf(_disposed, this);
        method ??= body is null ? HttpMethod.Get : HttpMethod.Post;
        using var request = new HttpRequestMessage(method, up[Random.Shared.Next(up.Count)] + path);
        request.Content = body is null ? null : new StringContent(body, null, MediaType);
        var asked = DateTime.UtcNow;
        return await SendAsync(request) with { Asked = asked };
    }

    public void Dispose()
    {
        _disposed = true;
        _http.Dispose();
    }

    private async Task<Answer> SendAsync(HttpRequestMessage request)
    {
        try
        {
            using var response = await _http.SendAsync(request);
            if (response.StatusCode == System.Net.HttpStatusCode.NoContent)
                return new Answer("ok");
            // The web server's own answer to a caller that stalled.
            if ((int)response.StatusCode == 408)
                return new Answer("dropped");
            var body = await response.Content.ReadAsByteArrayAsync();
            // An application's own route has thrown, or its authorization has refused.
            if (body.Length == 0)
                return new Answer($"{(int)response.StatusCode}");
            var json = JsonElement.Parse(body);
            return new Answer(response.IsSuccessStatusCode ? "ok" : json.GetProperty("code").GetString()!, json);
        }
        catch (Exception e)
            when (e is HttpRequestException or TaskCanceledException or System.Net.Sockets.SocketException)
        {
            return new Answer("dropped");
        }
    }
}
