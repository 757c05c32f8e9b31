using System.Text.Json.Serialization;
using System.Text.Json.Serialization.Metadata;
using Microsoft.AspNetCore.OpenApi;
using Microsoft.OpenApi;
using Mq.Client.Wire;

namespace Mq.AspNetCore.OpenApi;

/// <summary>
/// Makes each schema say what is read and written. The generator takes a constructor's parameters for the required
/// fields, does not know that nulls are left out, and cannot see through a converter.
/// </summary>
internal sealed class WireSchemas : IOpenApiSchemaTransformer
{
    /// <summary>The generator's note that a reference to this schema must also allow null.</summary>
    private const string NullableReference = "x-is-nullable-property";

    public Task TransformAsync(
        OpenApiSchema schema,
        OpenApiSchemaTransformerContext context,
        CancellationToken cancellationToken
    )
    {
        var type = context.JsonTypeInfo;
        if (schema.Enum is { Count: > 0 })
        {
            schema.Type = JsonSchemaType.String;
            schema.Enum = [.. schema.Enum.Where(value => value is not null && !value.IsJsonNullSentinel())];
        }
        if (schema.Properties is null || type.Kind != JsonTypeInfoKind.Object)
            return Task.CompletedTask;

        if (type.Type.IsAssignableTo(typeof(MessageContent)))
        {
            const JsonSchemaType OptionalString = JsonSchemaType.String | JsonSchemaType.Null;
            schema.Properties["body"] = new OpenApiSchema { Type = OptionalString };
            schema.Properties["bodyBase64"] = new OpenApiSchema { Type = OptionalString, Format = "byte" };
        }
        var fields = type.Properties.Where(field => schema.Properties.ContainsKey(field.Name)).ToList();
        // Every part of a request says what becomes of unknown fields, and no answer does.
        var isRequest = type.UnmappedMemberHandling is not null;
        var required = fields.Where(field => isRequest ? field.IsRequired : IsAlwaysWritten(field));
        schema.Required = required.Select(field => field.Name).ToHashSet();
        if (!isRequest)
        {
            foreach (var field in fields.Where(field => IgnoreConditionOf(field) != JsonIgnoreCondition.Never))
                ForbidNull((OpenApiSchema)schema.Properties[field.Name]);
        }
        return Task.CompletedTask;
    }

    private static bool IsAlwaysWritten(JsonPropertyInfo field) =>
        IgnoreConditionOf(field) switch
        {
            JsonIgnoreCondition.Never => true,
            JsonIgnoreCondition.WhenWritingNull => !field.IsGetNullable,
            _ => false,
        };

    private static JsonIgnoreCondition IgnoreConditionOf(JsonPropertyInfo field)
    {
        var attributes = field.AttributeProvider?.GetCustomAttributes(typeof(JsonIgnoreAttribute), inherit: true);
        return attributes is [JsonIgnoreAttribute ignore] ? ignore.Condition : field.Options.DefaultIgnoreCondition;
    }

    private static void ForbidNull(OpenApiSchema schema)
    {
        schema.Type &= ~JsonSchemaType.Null;
        schema.Metadata?.Remove(NullableReference);
    }
}
