using Microsoft.AspNetCore.Http.Json;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Options;

namespace Mq.AspNetCore.Routes;

/// <summary>
/// A request's services while one of Mq's handlers runs in an application: Mq's queues and JSON options, and otherwise
/// the application's. Its middleware still needs those, in the callbacks that run when the response starts.
/// </summary>
internal sealed class RouteServices(IServiceProvider mq, IServiceProvider application) : IKeyedServiceProvider
{
    public object? GetService(Type serviceType)
    {
        var isMqService = serviceType == typeof(ServedQueues) || serviceType == typeof(IOptions<JsonOptions>);
        return isMqService ? mq.GetService(serviceType) : application.GetService(serviceType);
    }

    public object? GetKeyedService(Type serviceType, object? serviceKey) =>
        application.GetKeyedService(serviceType, serviceKey);

    public object GetRequiredKeyedService(Type serviceType, object? serviceKey) =>
        application.GetRequiredKeyedService(serviceType, serviceKey);
}
