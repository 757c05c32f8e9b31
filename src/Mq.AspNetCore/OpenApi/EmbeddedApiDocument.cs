using Microsoft.AspNetCore.OpenApi;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.OpenApi;
using Mq.AspNetCore.Requests;

namespace Mq.AspNetCore.OpenApi;

/// <summary>Serves Mq's OpenAPI document in an application, with Mq's prefix as the server's URL.</summary>
internal sealed class EmbeddedApiDocument(IServiceProvider mqServices)
{
    public const string Path = "/openapi/v1.json";
    private const string Name = "v1";

    public async Task WriteAsync(HttpContext context)
    {
        var provider = mqServices.GetRequiredKeyedService<IOpenApiDocumentProvider>(Name);
        var document = await provider.GetOpenApiDocumentAsync(context.RequestAborted);
        document.Servers = [new OpenApiServer { Url = ServerUrl(context.Request) }];
        var json = await document.SerializeAsJsonAsync(OpenApiSpecVersion.OpenApi3_1, context.RequestAborted);
        context.Response.ContentType = "application/json; charset=utf-8";
        await context.Response.WriteAsync(json, context.RequestAborted);
    }

    private static string ServerUrl(HttpRequest request)
    {
        // A proxy may have changed the host and the path, so the URL is then relative to the document's own.
        if (Forwarding.IsForwarded(request))
            return "..";
        var path = (request.PathBase + request.Path).ToUriComponent().TrimEnd('/');
        return $"{request.Scheme}://{request.Host}{path[..^Path.Length]}";
    }
}
