using System.Text.Json.Serialization.Metadata;
using Microsoft.AspNetCore.Http.Json;
using Microsoft.AspNetCore.OpenApi;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using Mq.AspNetCore.Access;
using Mq.AspNetCore.Dashboard;
using Mq.AspNetCore.OpenApi;
using Mq.AspNetCore.Requests;
using Mq.AspNetCore.Routes;
using Mq.Client.Wire;

namespace Mq.AspNetCore;

/// <summary>Puts the HTTP API and the dashboard into a web application that is Mq's alone.</summary>
internal static class MqEndpoints
{
    public static IServiceCollection AddMqEndpoints(this IServiceCollection services, ServedQueues queues)
    {
        services.AddRoutingCore();
        services.AddOpenApi(ConfigureOpenApi);
        services.ConfigureHttpJsonOptions(ConfigureJson);
        return services.AddSingleton(queues);
    }

    /// <summary>Answers failures as problem documents, and lets in only the callers that the guard allows.</summary>
    public static void UseMqMiddleware(this IApplicationBuilder app, Guard guard)
    {
        app.UseMiddleware<ProblemMiddleware>();
        app.Use(guard.InvokeAsync);
    }

    public static void MapMqEndpoints(this IEndpointRouteBuilder root)
    {
        var queues = root.ServiceProvider.GetRequiredService<ServedQueues>();
        var stopping = root.ServiceProvider.GetRequiredService<IHostApplicationLifetime>().ApplicationStopping;

        root.MapOpenApi();
        var queue = root.MapGroup("/v1/queues/{queue}");
        var consumer = queue.MapGroup("/consumers/{consumer}");
        PublishRoutes.Map(queue);
        WorkerRoutes.Map(consumer);
        StatusRoutes.Map(root, queue, RateMeter.Start(queues, stopping));
        OperatorRoutes.Map(queue);
        ConsumerRoutes.Map(queue, consumer);
        BackupRoute.Map(root);
        AuditRoute.Map(queue);

        DeadGroupRoutes.Map(queue, consumer);
        EventsRoute.Map(root, queues, stopping);
        StaticFiles.Map(root);
    }

    private static void ConfigureJson(JsonOptions json)
    {
        WireJson.Configure(json.SerializerOptions);
        var resolver = JsonTypeInfoResolver.Combine(WireJson.Default, DashboardJson.Default);
        json.SerializerOptions.TypeInfoResolverChain.Insert(0, resolver);
    }

    // Not a lambda: the SDK would then add its generator, which copies the code's XML comments into the document.
    private static void ConfigureOpenApi(OpenApiOptions options)
    {
        options.AddSchemaTransformer(new BodySchemas());
        ApiDocument.Configure(options);
    }
}
