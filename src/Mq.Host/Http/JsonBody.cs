using System.Reflection;
using System.Text.Json;
using System.Text.Json.Serialization.Metadata;
using Microsoft.AspNetCore.Http.Features;
using Microsoft.AspNetCore.Http.Metadata;
using Mq.Host.Wire;

namespace Mq.Host.Http;

/// <summary>
/// An endpoint's JSON body, within its own size limit. Unlike the stock binding it takes any content type, since
/// <c>curl -d</c> sends a wrong one, and says where a body is wrong.
/// </summary>
internal sealed class JsonBody<T>(T value) : IEndpointParameterMetadataProvider
    where T : class, IRequest, new()
{
    private static readonly JsonTypeInfo<T> Shape = (JsonTypeInfo<T>)WireJson.Api.GetTypeInfo(typeof(T))!;

    public T Value => value;

    public static async ValueTask<JsonBody<T>?> BindAsync(HttpContext context)
    {
        if (context.Request.ContentLength > T.MaxBytes)
            throw new MqException(MqError.TooLarge, $"This request's body is limited to {T.MaxBytes} bytes. Send less at a time.");
        context.Features.GetRequiredFeature<IHttpMaxRequestBodySizeFeature>().MaxRequestBodySize = T.MaxBytes;
        try
        {
            var body = context.Features.GetRequiredFeature<IHttpRequestBodyDetectionFeature>().CanHaveBody
                ? await JsonSerializer.DeserializeAsync(context.Request.Body, Shape, context.RequestAborted)
                : JsonSerializer.Deserialize("{}", Shape);
            return new JsonBody<T>(body ?? throw new JsonException());
        }
        catch (JsonException e)
        {
            var cause = e.InnerException is JsonException ? $"is not valid JSON of at most {WireJson.MaxDepth} levels" : "has a missing, unknown, repeated or mistyped field";
            var path = e.Path is { Length: <= 200 } ? e.Path : "$";
            throw new MqException(MqError.Invalid, $"The body {cause} at {path}, line {e.LineNumber + 1 ?? 1}. It should be like {T.Example}.", e);
        }
    }

    public static void PopulateMetadata(ParameterInfo parameter, EndpointBuilder builder) =>
        builder.Metadata.Add(new AcceptsMetadata(["application/json", "*/*"], typeof(T)));
}
