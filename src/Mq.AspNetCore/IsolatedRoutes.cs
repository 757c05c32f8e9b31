using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Logging;
using Mq.AspNetCore.Routes;

namespace Mq.AspNetCore;

/// <summary>
/// Builds Mq's routes as the host does, but with services of their own. So the application's JSON options and OpenAPI
/// document neither affect them nor are affected by them.
/// </summary>
internal sealed class IsolatedRoutes : IEndpointRouteBuilder
{
    public IsolatedRoutes(IServiceProvider application, ServedQueues queues)
    {
        var lifetime = application.GetRequiredService<IHostApplicationLifetime>();
        var services = new ServiceCollection()
            .AddSingleton(lifetime)
            .AddSingleton(application.GetRequiredService<IHostEnvironment>())
            .AddSingleton(application.GetRequiredService<ILoggerFactory>())
            .AddLogging()
            .AddMqEndpoints(queues)
            // The OpenAPI generator finds the routes here.
            .AddSingleton<EndpointDataSource>(_ => new DefaultEndpointDataSource(Endpoints!))
            .BuildServiceProvider();
        lifetime.ApplicationStopped.Register(services.Dispose);
        ServiceProvider = services;

        this.MapMqEndpoints();
        Endpoints = [.. DataSources.SelectMany(source => source.Endpoints).Cast<RouteEndpoint>()];
    }

    public IReadOnlyList<RouteEndpoint> Endpoints { get; }

    public IServiceProvider ServiceProvider { get; }

    public ICollection<EndpointDataSource> DataSources { get; } = [];

    public IApplicationBuilder CreateApplicationBuilder() => new ApplicationBuilder(ServiceProvider);
}
