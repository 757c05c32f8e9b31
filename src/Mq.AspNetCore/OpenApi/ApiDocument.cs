using Microsoft.AspNetCore.OpenApi;
using Microsoft.OpenApi;
using Mq.AspNetCore.Access;
using Mq.Client.Wire;

namespace Mq.AspNetCore.OpenApi;

/// <summary>Adds to the generated OpenAPI document what the routes' signatures do not show.</summary>
internal static class ApiDocument
{
    private static readonly Dictionary<string, string> Meanings = new()
    {
        ["key"] = "Messages with one key go through each consumer one at a time, in order.",
        ["dedupe"] = "A repeat within the queue's window stores nothing, and returns the first id.",
        ["priority"] = "0 to 9; 9 starts first.",
        ["delay"] = "A duration such as 250ms, 5s or 2h.",
        ["wait"] = "accepted (the default), received or processed.",
        ["timeout"] = "A duration, or forever. By default 30s; 0s does not wait.",
        ["max"] = "1 to 10000.",
        ["after"] = "The next of the page before.",
        ["group"] = "The key of one group of dead letters.",
        ["skip"] = "true to let the consumer's dependents go on without it.",
        ["format"] = "jsonl (the default) or csv.",
        ["since"] = "An ISO 8601 time, or a duration back from now.",
        ["errors"] = "true for only failed, blocked and dead.",
        ["follow"] = "true to keep streaming.",
    };

    public static void Configure(OpenApiOptions options) =>
        options
            .AddOperationTransformer(DescribeAsync)
            .AddDocumentTransformer(
                (document, _, _) =>
                {
                    document.Info = new OpenApiInfo
                    {
                        Title = "Mq",
                        Version = "1",
                        Description = "A bounded, durable message queue whose consumers can depend on each other.",
                    };
                    document.AddComponent<IOpenApiSecurityScheme>(
                        "token",
                        new OpenApiSecurityScheme
                        {
                            Type = SecuritySchemeType.Http,
                            Scheme = "bearer",
                            Description = "Needed if the host has a token.",
                        }
                    );
                    return Task.CompletedTask;
                }
            );

    private static async Task DescribeAsync(
        OpenApiOperation operation,
        OpenApiOperationTransformerContext context,
        CancellationToken cancellation
    )
    {
        var (route, document) = (context.Description, context.Document!);
        foreach (
            var parameter in operation.Parameters?.Where(parameter => parameter.In == ParameterLocation.Query) ?? []
        )
            parameter.Description = Meanings.GetValueOrDefault(parameter.Name!);
        if (!Guard.IsOpen(route.HttpMethod!, "/" + route.RelativePath))
            operation.Security =
            [
                new OpenApiSecurityRequirement { [new OpenApiSecuritySchemeReference("token", document)] = [] },
                [],
            ];
        document.AddComponent<IOpenApiSchema>(
            nameof(Problem),
            await context.GetOrCreateSchemaAsync(typeof(Problem), null, cancellation)
        );
        (operation.Responses ??= [])["default"] = new OpenApiResponse
        {
            Description = "A refusal: 400, 401, 403, 404, 409, 413, 429 or 503.",
            Content = new Dictionary<string, OpenApiMediaType>
            {
                ["application/problem+json"] = new() { Schema = new OpenApiSchemaReference(nameof(Problem), document) },
            },
        };
    }
}

/// <summary>Names a route in the OpenAPI document.</summary>
internal static class RouteNames
{
    public static RouteHandlerBuilder Called(this RouteHandlerBuilder route, string name, string summary) =>
        route.WithName(name).WithSummary(summary);
}
