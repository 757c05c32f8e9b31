using System.Diagnostics.CodeAnalysis;
using Microsoft.AspNetCore.Authorization;
using Microsoft.Extensions.DependencyInjection;
using Mq.AspNetCore;

namespace Mq;

/// <summary>Serves an application's queues over HTTP.</summary>
public static class MqEndpointRouteBuilderExtensions
{
    /// <summary>
    /// Serves the HTTP API and the dashboard under <paramref name="prefix"/>. Only callers on this machine are served,
    /// unless <c>RequireAuthorization</c> is called on the result or on an enclosing group.
    /// </summary>
    /// <exception cref="MqException">The application has no queues.</exception>
    public static IEndpointConventionBuilder MapMq(
        this IEndpointRouteBuilder endpoints,
        [StringSyntax("Route")] string prefix
    ) => endpoints.MapMq(prefix, configure: _ => { });

    /// <summary>
    /// Serves the HTTP API and the dashboard under <paramref name="prefix"/>, with an authorization policy each for
    /// reading, publishing, working and operating.
    /// </summary>
    /// <exception cref="MqException">The application has no queues, or no policy of a given name.</exception>
    public static IEndpointConventionBuilder MapMq(
        this IEndpointRouteBuilder endpoints,
        [StringSyntax("Route")] string prefix,
        Action<MqEndpointOptions> configure
    )
    {
        ArgumentNullException.ThrowIfNull(endpoints);
        ArgumentNullException.ThrowIfNull(prefix);
        ArgumentNullException.ThrowIfNull(configure);
        var options = new MqEndpointOptions();
        configure(options);
        using (var scope = endpoints.ServiceProvider.CreateScope())
            options.Validate(scope.ServiceProvider.GetService<IAuthorizationPolicyProvider>());

        const string NoQueues =
            "MapMq found no queues among the application's services. "
            + "Call services.AddMq(...), or services.AddMessageQueues() if the application has its own Akka.";
        var queues = endpoints.ServiceProvider.GetService<MessageQueues>()
            ?? throw new MqException(MqError.Invalid, NoQueues);
        return EmbeddedEndpoints.Map(endpoints, prefix, queues, options);
    }
}
