using System.Text.Json.Serialization;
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

/// <summary>
/// The HTTP API and the dashboard, and the services that they need. Those services are Mq's alone: the host's, or
/// those of <see cref="IsolatedRoutes"/> in an application.
/// </summary>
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
    public static void UseMqMiddleware(this IApplicationBuilder app, HostGuard guard)
    {
        app.UseMiddleware<ProblemMiddleware>();
        app.Use(guard.InvokeAsync);
    }

    /// <summary>Maps every route, under the permission that it needs.</summary>
    public static void MapMqEndpoints(this IEndpointRouteBuilder root)
    {
        var queues = root.ServiceProvider.GetRequiredService<ServedQueues>();
        var lifetime = root.ServiceProvider.GetRequiredService<IHostApplicationLifetime>();

        AccessRoute.Map(new RouteGroups(root, Permission.Any).Root);

        var publish = new RouteGroups(root, Permission.Publish);
        PublishRoutes.Map(publish.Queue);
        ((IEndpointConventionBuilder)publish.Root).Finally(EarlyRefusals.CountAt);

        var work = new RouteGroups(root, Permission.Work);
        WorkerRoutes.Map(work.Consumer);

        var signal = new RouteGroups(root, Permission.Signal);
        SignalRoute.Map(signal.Consumer);

        var read = new RouteGroups(root, Permission.Read);
        StatusRoutes.Map(read.Root, read.Queue, StatusSampler.Start(queues, lifetime));
        SearchRoutes.Map(read.Queue);
        AuditRoute.Map(read.Queue);
        ScheduleRoutes.MapList(read.Queue);
        DeadGroupRoutes.MapList(read.Queue);
        EventsRoute.Map(read.Root, queues, lifetime.ApplicationStopping);
        StaticFiles.Map(read.Root);

        var operate = new RouteGroups(root, Permission.Operate);
        ((IEndpointConventionBuilder)operate.Root).Finally(CallerName.AttributeChangesAt);
        OperatorRoutes.Map(operate.Queue);
        ConsumerRoutes.Map(operate.Queue, operate.Consumer);
        ScheduleRoutes.MapControls(operate.Queue);
        DeadGroupRoutes.MapRedrive(operate.Consumer);
        BackupRoute.Map(operate.Root);
    }

    private static void ConfigureJson(JsonOptions json)
    {
        WireJson.Configure(json.SerializerOptions);
        // The web's default reads numbers from strings too, and the OpenAPI document would say so of every number.
        json.SerializerOptions.NumberHandling = JsonNumberHandling.Strict;
        // There is no reflection to fall back on, because an application may have switched it off.
        json.SerializerOptions.TypeInfoResolver = JsonTypeInfoResolver.Combine(
            WireJson.Default,
            DashboardJson.Default,
            RawBodyJson.Default
        );
    }

    // Not a lambda: the SDK would then add its generator, which copies the code's XML comments into the document.
    private static void ConfigureOpenApi(OpenApiOptions options)
    {
        options.AddSchemaTransformer(new WireSchemas());
        ApiDocument.Configure(options);
    }

    /// <summary>The places where the routes of one permission are mapped.</summary>
    private sealed class RouteGroups
    {
        public RouteGroups(IEndpointRouteBuilder root, Permission permission)
        {
            Root = root.MapGroup("").WithMetadata(permission);
            ((IEndpointConventionBuilder)Root).Finally(QueryCheck.Apply);
            Queue = Root.MapGroup("/v1/queues/{queue}");
            Consumer = Queue.MapGroup("/consumers/{consumer}");
        }

        public RouteGroupBuilder Root { get; }

        public RouteGroupBuilder Queue { get; }

        public RouteGroupBuilder Consumer { get; }
    }
}
