using System.Reflection;
using System.Text;
using System.Text.Json;
using System.Text.Json.Serialization.Metadata;
using Microsoft.AspNetCore.Http.Features;
using Microsoft.AspNetCore.Http.Metadata;
using Mq.Client.Wire;

namespace Mq.AspNetCore.Requests;

/// <summary>
/// An endpoint's JSON body, within its own size limit. Unlike the stock binding it takes any content type, since
/// <c>curl -d</c> sends a wrong one, and says where a body is wrong.
/// </summary>
internal sealed class JsonBody<T>(T value, RequestBody source) : IEndpointParameterMetadataProvider
    where T : class, IRequest, new()
{
    private static readonly JsonTypeInfo<T> Shape = (JsonTypeInfo<T>)WireJson.Api.GetTypeInfo(typeof(T))!;
    private static readonly BodyBudget Budget = BodyBudget.For(typeof(T));

    public T Value => value;

    /// <summary>A route that goes on to wait disposes this, once it has let go of the value's contents.</summary>
    public RequestBody Source => source;

    public static async ValueTask<JsonBody<T>?> BindAsync(HttpContext context)
    {
        if (context.Request.ContentLength > T.MaxBytes)
            throw TooLarge();
        context.Features.GetRequiredFeature<IHttpMaxRequestBodySizeFeature>().MaxRequestBodySize = T.MaxBytes;
        var source = new RequestBody(context, Budget, T.MaxBytes);
        if (!context.Features.GetRequiredFeature<IHttpRequestBodyDetectionFeature>().CanHaveBody)
            return new JsonBody<T>(Parse("{}"u8), source);
        try
        {
            return new JsonBody<T>(await source.ReadAsync(Parse) ?? throw TooLarge(), source);
        }
        catch
        {
            // The request may go on for long yet, while the rest of its body is discarded.
            source.Dispose();
            throw;
        }
    }

    public static void PopulateMetadata(ParameterInfo parameter, EndpointBuilder builder) =>
        builder.Metadata.Add(new AcceptsMetadata(["application/json", "*/*"], typeof(T)));

    private static T Parse(ReadOnlySpan<byte> json)
    {
        if (json.StartsWith(Encoding.UTF8.Preamble))
            json = json[Encoding.UTF8.Preamble.Length..];
        try
        {
            return JsonSerializer.Deserialize(json, Shape) ?? throw new JsonException();
        }
        catch (JsonException e)
        {
            var cause =
                e.InnerException is JsonException
                    ? $"is not valid JSON of at most {WireJson.MaxDepth} levels"
                    : "has a missing, unknown, repeated or mistyped field";
            var path = e.Path is { Length: <= 200 } ? e.Path : "$";
            throw new MqException(
                MqError.Invalid,
                $"The body {cause} at {path}, line {e.LineNumber + 1 ?? 1}. It should be like {T.Example}.",
                e
            );
        }
    }

    private static MqException TooLarge() =>
        new(MqError.TooLarge, $"This request's body is limited to {T.MaxBytes} bytes. Send less at a time.");
}
