using System.Reflection;
using System.Text;
using System.Text.Json;
using System.Text.Json.Serialization.Metadata;
using System.Text.Unicode;
using Microsoft.AspNetCore.Http.Features;
using Microsoft.AspNetCore.Http.Metadata;
using Mq.Client.Wire;

namespace Mq.AspNetCore.Requests;

/// <summary>
/// An endpoint's JSON body, within its own size limit. Unlike the stock binding it takes any content type, since
/// <c>curl -d</c> sends a wrong one, and says where a body is wrong.
/// </summary>
internal sealed class JsonBody<T>(T value, RequestBodyReader reader) : IEndpointParameterMetadataProvider
    where T : class, IRequest, new()
{
    private const int MaxQuotedPathLength = 200;

    private static readonly JsonTypeInfo<T> TypeInfo = (JsonTypeInfo<T>)WireJson.Api.GetTypeInfo(typeof(T))!;
    private static readonly BodyBudget Budget = BodyBudget.For(typeof(T));

    public T Value => value;

    /// <summary>
    /// Holds the body's memory reservation. A route that goes on to wait disposes this, once it has let go of the
    /// value's contents.
    /// </summary>
    public RequestBodyReader Reader => reader;

    public static async ValueTask<JsonBody<T>?> BindAsync(HttpContext context)
    {
        if (context.Request.ContentLength > T.MaxBytes)
            throw TooLarge();
        BodySizeLimit.TrySet(context, T.MaxBytes);

        var reader = new RequestBodyReader(context, Budget, T.MaxBytes);
        var detection = context.Features.Get<IHttpRequestBodyDetectionFeature>();
        var hasBody = detection?.CanHaveBody ?? context.Request.ContentLength != 0;
        if (!hasBody)
            return new JsonBody<T>(Parse([]), reader);
        try
        {
            var value = await reader.ReadAsync(BodyFormat.OfApiJson(context.Request), Parse) ?? throw TooLarge();
            return new JsonBody<T>(value, reader);
        }
        catch
        {
            // The request may go on for long yet, while the rest of its body is discarded.
            reader.Dispose();
            throw;
        }
    }

    public static void PopulateMetadata(ParameterInfo parameter, EndpointBuilder builder) =>
        builder.Metadata.Add(new AcceptsMetadata(["application/json", "*/*"], typeof(T)));

    private static T Parse(ReadOnlySpan<byte> json)
    {
        // No body is the same as an empty object, and a chunked one turns out to be empty only once it is read.
        if (json.IsEmpty)
            json = "{}"u8;
        if (json.StartsWith(Encoding.UTF8.Preamble))
            json = json[Encoding.UTF8.Preamble.Length..];
        try
        {
            return JsonSerializer.Deserialize(json, TypeInfo) ?? throw new JsonException();
        }
        catch (JsonException e)
        {
            throw IsUtf8(json) ? Malformed(e) : NotUtf8(e);
        }
    }

    // UTF-16 can pass for UTF-8, but then the first character of its JSON has a zero byte.
    private static bool IsUtf8(ReadOnlySpan<byte> json) => Utf8.IsValid(json) && json is not ([0, ..] or [_, 0, ..]);

    private static MqException NotUtf8(JsonException error) =>
        new(
            MqError.Invalid,
            "The body is not valid UTF-8. Convert it, or name its charset or compression, "
                + "as in 'Content-Type: application/json; charset=iso-8859-1' or 'Content-Encoding: gzip'.",
            error
        );

    private static MqException Malformed(JsonException error)
    {
        // The serializer wraps the reader's own exception when the syntax is wrong.
        var cause =
            error.InnerException is JsonException
                ? $"is not valid JSON of at most {WireJson.MaxDepth} levels"
                : "has a missing, unknown, repeated or mistyped field";
        var path = error.Path is null || error.Path.Length > MaxQuotedPathLength ? "$" : error.Path;
        var line = (error.LineNumber ?? 0) + 1;
        var message = $"The body {cause} at {path}, line {line}. It should be like {T.Example}.";
        return new MqException(MqError.Invalid, message, error);
    }

    private static MqException TooLarge() =>
        new(MqError.TooLarge, $"This request's body is limited to {T.MaxBytes} bytes. Send less at a time.");
}
