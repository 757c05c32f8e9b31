using Microsoft.AspNetCore.Authorization;
using Microsoft.AspNetCore.Routing.Patterns;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Logging;
using Mq.AspNetCore.Access;
using Mq.AspNetCore.OpenApi;
using Mq.AspNetCore.Requests;
using Mq.AspNetCore.Routes;

namespace Mq.AspNetCore;

/// <summary>Gives an application one endpoint for each of Mq's routes.</summary>
/// <remarks>
/// A request passes <see cref="ProblemMiddleware"/>, <see cref="ApplicationGuard"/> and the application's endpoint
/// filters, and then reaches the route's handler in <see cref="IsolatedRoutes"/>.
/// </remarks>
internal sealed class EmbeddedEndpoints(RouteGroupBuilder group, MqEndpointOptions options, bool hasPrefix)
{
    /// <summary>The route order that loses to everything but a fallback.</summary>
    private const int BeforeFallbacks = int.MaxValue - 1;

    public static IEndpointConventionBuilder Map(
        IEndpointRouteBuilder application,
        string prefix,
        MessageQueues queues,
        MqEndpointOptions options
    )
    {
        var services = application.ServiceProvider;
        var lifetime = services.GetRequiredService<IHostApplicationLifetime>();
        var routes = new IsolatedRoutes(services, new ServedQueues(queues, lifetime));
        RefuseParameterClash(prefix, routes.Endpoints);
        var group = application.MapGroup(prefix);

        var endpoints = new EmbeddedEndpoints(group, options, hasPrefix: prefix.Trim('/').Length > 0);
        foreach (var route in routes.Endpoints)
            endpoints.MapRoute(route, routes.ServiceProvider);
        endpoints.MapApiDocument(routes.ServiceProvider);
        endpoints.MapUnknownRoutes(routes.Endpoints);

        var guard = new ApplicationGuard(new LocalCallers(services), options.HasAnyPolicy);
        var log = services.GetRequiredService<ILogger<ProblemMiddleware>>();
        var feature = new EmbeddedFeature(lifetime.ApplicationStopping);
        ((IEndpointConventionBuilder)group).Finally(endpoint => Wrap(endpoint, guard, feature, log));
        return group;
    }

    /// <summary>Routing would notice only at the first request, and then fail the application's routes too.</summary>
    private static void RefuseParameterClash(string prefix, IReadOnlyList<RouteEndpoint> routes)
    {
        foreach (var parameter in RoutePatternFactory.Parse(prefix).Parameters)
        {
            if (routes.Any(route => route.RoutePattern.GetParameter(parameter.Name) is not null))
            {
                var message = $"MapMq's prefix has the parameter '{parameter.Name}', as Mq's routes do. Rename it.";
                throw new MqException(MqError.Invalid, message);
            }
        }
    }

    /// <summary>It runs after the application's conventions, so it overrides them and encloses filters.</summary>
    private static void Wrap(
        EndpointBuilder endpoint,
        ApplicationGuard guard,
        EmbeddedFeature feature,
        ILogger<ProblemMiddleware> log
    )
    {
        MiddlewareOptOuts.AddMetadata(endpoint);
        var guarded = guard.Protect(endpoint);
        var withProblems = new ProblemMiddleware(guarded, log);
        endpoint.RequestDelegate = context =>
        {
            context.Features.Set(feature);
            MiddlewareOptOuts.Apply(context);
            return withProblems.InvokeAsync(context);
        };
    }

    private void MapRoute(RouteEndpoint route, IServiceProvider mqServices)
    {
        var pattern = route.RoutePattern.RawText!;
        var methods = route.Metadata.GetRequiredMetadata<IHttpMethodMetadata>().HttpMethods;
        var handler = route.RequestDelegate!;
        var endpoint = group.MapMethods(pattern, methods, context => InvokeAsync(context, handler, mqServices));

        // Only this metadata is passed on. A route's name would collide with the application's names.
        Require(endpoint, route.Metadata.GetRequiredMetadata<Permission>());
        if (route.Metadata.GetMetadata<DashboardFile>() is { } file)
        {
            endpoint.WithMetadata(file);
            YieldToApplication(endpoint);
        }
    }

    private void MapApiDocument(IServiceProvider mqServices)
    {
        var endpoint = group.MapGet(EmbeddedApiDocument.Path, new EmbeddedApiDocument(mqServices).WriteAsync);
        Require(endpoint, Permission.Read);
        YieldToApplication(endpoint);
    }

    private void MapUnknownRoutes(IReadOnlyList<RouteEndpoint> routes)
    {
        // With no prefix, any other path may be the application's.
        var scope = hasPrefix ? "" : "/v1/queues";
        var unknown = new UnknownRoutes(scope, routes);
        var endpoint = group.Map(unknown.Pattern, unknown.RefuseAsync).WithOrder(BeforeFallbacks);
        Require(endpoint, Permission.Read);
    }

    private void Require(IEndpointConventionBuilder endpoint, Permission permission)
    {
        endpoint.WithMetadata(permission);
        if (options.PolicyFor(permission) is { } policy)
            endpoint.WithMetadata(new AuthorizeAttribute(policy));
    }

    private void YieldToApplication(IEndpointConventionBuilder endpoint)
    {
        if (!hasPrefix)
            endpoint.WithOrder(BeforeFallbacks);
    }

    private static async Task InvokeAsync(HttpContext context, RequestDelegate handler, IServiceProvider mqServices)
    {
        BodySizeLimit.TrySet(context, BodySizeLimit.Largest);
        ProxiedLocation.MakeRelativeIfForwarded(context);
        var applicationServices = context.RequestServices;
        context.RequestServices = new RouteServices(mqServices, applicationServices);
        try
        {
            await handler(context);
        }
        finally
        {
            context.RequestServices = applicationServices;
        }
    }
}
