using System.Net.Http.Headers;
using System.Text.Json;
using System.Text.Json.Serialization.Metadata;

namespace Mq.Client.Http;

/// <summary>A request that can be sent more than once, as an <see cref="HttpRequestMessage"/> cannot.</summary>
internal sealed record ApiRequest(HttpMethod Method, ApiRoute Route, ReadOnlyMemory<byte> Json = default)
{
    /// <summary>Whether a repeat has the same effect and answer, so that it may follow an unknown outcome.</summary>
    public bool IsRepeatable { get; init; }

    public static ApiRequest Post<T>(ApiRoute route, T body, JsonTypeInfo<T> bodyType) =>
        new(HttpMethod.Post, route, JsonSerializer.SerializeToUtf8Bytes(body, bodyType));

    public HttpRequestMessage ToMessage(Uri host)
    {
        var message = new HttpRequestMessage(Method, new Uri(host, Route.Path));

        // Even an empty body keeps .NET from repeating the request by itself when a connection breaks.
        if (Method != HttpMethod.Get)
        {
            message.Content = new ReadOnlyMemoryContent(Json);
            message.Content.Headers.ContentType = new MediaTypeHeaderValue("application/json");
        }
        return message;
    }
}
