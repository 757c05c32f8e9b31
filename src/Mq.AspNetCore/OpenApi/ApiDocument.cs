using Microsoft.AspNetCore.OpenApi;
using Microsoft.OpenApi;
using Mq.AspNetCore.Access;
using Mq.Client.Wire;

namespace Mq.AspNetCore.OpenApi;

/// <summary>Adds to the generated OpenAPI document what the routes' signatures do not show.</summary>
internal static class ApiDocument
{
    private const string SecurityScheme = "token";

    private static readonly Dictionary<string, string> TagDescriptions = new()
    {
        [RouteNames.GeneralTag] = "The host, its queues and their consumers.",
        ["PublishRoutes"] = "Publishing messages.",
        ["WorkerRoutes"] = "Taking and settling a pull consumer's deliveries.",
        ["SignalRoute"] = "Approvals and rejections.",
        ["SearchRoutes"] = "Finding messages.",
        ["StatusRoutes"] = "Readiness, and the lists of queues and dead letters.",
        ["OperatorRoutes"] = "Cancelling, retrying, redriving and purging messages.",
        ["ScheduleRoutes"] = "Listing, pausing and running schedules.",
        ["DeadGroupRoutes"] = "Dead letters by consumer and error.",
        ["AuditRoute"] = "The audit log.",
        ["EventsRoute"] = "Live status.",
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
        // Every path starts with a slash of its own.
        foreach (var server in document.Servers ?? [])
            server.Url = server.Url?.TrimEnd('/');
        foreach (var tag in document.Tags ?? Enumerable.Empty<OpenApiTag>())
            tag.Description = TagDescriptions.GetValueOrDefault(tag.Name!);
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
        QuerySchemas.Describe(operation);
        if (!HostGuard.IsOpen(route.HttpMethod!, "/" + route.RelativePath))
            AddOptionalToken(operation, document);
        else
            operation.Security = [];

        var problem = await context.GetOrCreateSchemaAsync(typeof(Problem), parameterDescription: null, cancellation);
        document.AddComponent<IOpenApiSchema>(nameof(Problem), problem);
        AddProblemResponse(operation, document);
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
        var content = new Dictionary<string, OpenApiMediaType> { [Problem.MediaType] = body };
        operation.Responses["4XX"] = new OpenApiResponse { Description = "The request is refused.", Content = content };
        operation.Responses["default"] = new OpenApiResponse
        {
            Description = "The host is unavailable, or has failed.",
            Content = content,
        };
    }
}
