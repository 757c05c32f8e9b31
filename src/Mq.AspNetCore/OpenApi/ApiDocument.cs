using Microsoft.AspNetCore.OpenApi;
using Microsoft.OpenApi;
using Mq.AspNetCore.Access;
using Mq.Client.Wire;

namespace Mq.AspNetCore.OpenApi;

/// <summary>Adds to the generated OpenAPI document what the routes' signatures do not show.</summary>
internal static class ApiDocument
{
    private const string SecurityScheme = "token";

    private static readonly Dictionary<string, string> QueryDescriptions = new()
    {
        ["key"] = "Messages with one key go through each consumer one at a time, in order.",
        ["dedupe"] = "A repeat within the queue's window stores nothing, and returns the first id.",
        ["priority"] = "0 to 9; 9 starts first.",
        ["delay"] = "A duration such as 250ms, 5s or 2h.",
        ["wait"] = "accepted (the default), received or processed.",
        ["timeout"] = "A duration, or forever. By default 30s; 0s does not wait.",
        ["max"] = "1 to 10000.",
        ["after"] = "The next of the page before or, in the audit log, an entry's position.",
        ["group"] = "The key of one group of dead letters.",
        ["skip"] = "true to let the consumer's dependents go on without it.",
        ["format"] = "jsonl (the default) or csv.",
        ["since"] = "An ISO 8601 time, or a duration back from now.",
        ["errors"] = "true for only failed, blocked and dead.",
        ["follow"] = "true to keep streaming.",
        ["full"] = "true for whole entries, with their position, detail and content.",
        ["name"] = "The checkpoint's name.",
        ["pending"] = "true to get 409 unless this request is the one that cancels the message.",
    };

    public static void Configure(OpenApiOptions options)
    {
        options.AddOperationTransformer(DescribeOperationAsync);
        options.AddDocumentTransformer(DescribeDocumentAsync);
    }

    private static Task DescribeDocumentAsync(
        OpenApiDocument document,
        OpenApiDocumentTransformerContext context,
        CancellationToken cancellation
    )
    {
        document.Info = new OpenApiInfo
        {
            Title = "Mq",
            Version = "1",
            Description = "A bounded, durable message queue whose consumers can depend on each other.",
        };
        var bearerToken = new OpenApiSecurityScheme
        {
            Type = SecuritySchemeType.Http,
            Scheme = "bearer",
            Description = "Needed if the host has a token.",
        };
        document.AddComponent<IOpenApiSecurityScheme>(SecurityScheme, bearerToken);
        return Task.CompletedTask;
    }

    private static async Task DescribeOperationAsync(
        OpenApiOperation operation,
        OpenApiOperationTransformerContext context,
        CancellationToken cancellation
    )
    {
        var route = context.Description;
        var document = context.Document!;
        DescribeQuery(operation);
        if (!HostGuard.IsOpen(route.HttpMethod!, "/" + route.RelativePath))
            AddOptionalToken(operation, document);

        var problem = await context.GetOrCreateSchemaAsync(typeof(Problem), parameterDescription: null, cancellation);
        document.AddComponent<IOpenApiSchema>(nameof(Problem), problem);
        AddProblemResponse(operation, document);
    }

    private static void DescribeQuery(OpenApiOperation operation)
    {
        if (operation.Parameters is null)
            return;
        foreach (var parameter in operation.Parameters)
        {
            if (parameter.In == ParameterLocation.Query)
                parameter.Description = QueryDescriptions.GetValueOrDefault(parameter.Name!);
        }
    }

    private static void AddOptionalToken(OpenApiOperation operation, OpenApiDocument document)
    {
        var scheme = new OpenApiSecuritySchemeReference(SecurityScheme, document);
        var withToken = new OpenApiSecurityRequirement { [scheme] = [] };
        var anonymous = new OpenApiSecurityRequirement();
        operation.Security = [withToken, anonymous];
    }

    private static void AddProblemResponse(OpenApiOperation operation, OpenApiDocument document)
    {
        var body = new OpenApiMediaType { Schema = new OpenApiSchemaReference(nameof(Problem), document) };
        operation.Responses ??= [];
        operation.Responses["default"] = new OpenApiResponse
        {
            Description = "A refusal: 400, 401, 403, 404, 409, 413, 429 or 503.",
            Content = new Dictionary<string, OpenApiMediaType> { [Problem.MediaType] = body },
        };
    }
}
