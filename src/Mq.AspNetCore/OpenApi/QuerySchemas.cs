using System.Globalization;
using System.Text.Json.Nodes;
using Microsoft.OpenApi;
using Mq.AspNetCore.Requests;

namespace Mq.AspNetCore.OpenApi;

/// <summary>Gives query parameters their types. The handlers take them as text, so as to explain a wrong one.</summary>
internal static class QuerySchemas
{
    public static void Describe(OpenApiOperation operation)
    {
        var parameters = operation.Parameters?.OfType<OpenApiParameter>() ?? [];
        foreach (var parameter in parameters.Where(parameter => parameter.In == ParameterLocation.Query))
        {
            var declared = QueryParameter.Named(parameter.Name!);
            parameter.Description ??= declared.Description;
            parameter.Required = declared.IsRequired;
            parameter.Schema = SchemaOf(declared);
        }
    }

    private static OpenApiSchema SchemaOf(QueryParameter parameter) =>
        new()
        {
            Type = parameter.Value switch
            {
                QueryValue.Flag => JsonSchemaType.Boolean,
                QueryValue.WholeNumber => JsonSchemaType.Integer,
                QueryValue.Texts => JsonSchemaType.Array,
                _ => JsonSchemaType.String,
            },
            Items = parameter.Value == QueryValue.Texts ? new OpenApiSchema { Type = JsonSchemaType.String } : null,
            Enum = [.. parameter.Choices.Select(choice => (JsonNode)choice)],
            Minimum = parameter.Range?.Min.ToString(CultureInfo.InvariantCulture),
            Maximum = parameter.Range?.Max.ToString(CultureInfo.InvariantCulture),
        };
}
