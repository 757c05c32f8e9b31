using Mq.AspNetCore.OpenApi;
using Mq.AspNetCore.Routes;
using Mq.Client.Wire;

namespace Mq.Host.Running;

/// <summary>The routes for a supervisor's or a load balancer's probes.</summary>
internal static class HealthRoutes
{
    public static void Map(IEndpointRouteBuilder root)
    {
        root.MapGet("/healthz", () => new HealthAnswer("alive"))
            .WithNameAndSummary("health", "Says that the process serves requests.");
        // Generated clients name their classes after the tags, so this one must not follow the name of this class.
        root.MapGet("/readyz", Ready)
            .WithNameAndSummary("readiness", "Says whether every queue takes requests.")
            .WithTags("StatusRoutes");
    }

    private static HealthAnswer Ready(ServedQueues queues)
    {
        if (queues.IsWithdrawn)
            throw new MqException(MqError.Unavailable, "This node is stopping.");
        foreach (var queue in queues.All)
        {
            if (queue.Problem is { } problem)
                throw new MqException(MqError.Unavailable, problem);
        }
        return new HealthAnswer("ready");
    }
}
