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
        if (context.JsonTypeInfo.Type.IsAssignableTo(typeof(MessageContent)) && schema.Properties is { } fields)
        {
            const JsonSchemaType Text = JsonSchemaType.String | JsonSchemaType.Null;
            fields["body"] = new OpenApiSchema { Type = Text };
            fields["bodyBase64"] = new OpenApiSchema { Type = Text, Format = "byte" };
        }
        return Task.CompletedTask;
    }
}
