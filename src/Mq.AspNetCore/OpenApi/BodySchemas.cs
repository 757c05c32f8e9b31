using Microsoft.AspNetCore.OpenApi;
using Microsoft.OpenApi;
using Mq.Client.Wire;

namespace Mq.AspNetCore.OpenApi;

/// <summary>Gives a message's body its type in the OpenAPI document, which cannot see through a converter.</summary>
internal sealed class BodySchemas : IOpenApiSchemaTransformer
{
    public Task TransformAsync(
        OpenApiSchema schema,
        OpenApiSchemaTransformerContext context,
        CancellationToken cancellationToken
    )
    {
        var hasBody = context.JsonTypeInfo.Type.IsAssignableTo(typeof(MessageContent));
        if (hasBody && schema.Properties is not null)
        {
            const JsonSchemaType OptionalString = JsonSchemaType.String | JsonSchemaType.Null;
            schema.Properties["body"] = new OpenApiSchema { Type = OptionalString };
            schema.Properties["bodyBase64"] = new OpenApiSchema { Type = OptionalString, Format = "byte" };
        }
        return Task.CompletedTask;
    }
}
