using Microsoft.Extensions.DependencyInjection;
using Mq.AspNetCore.Requests;

namespace Mq.AspNetCore.Routes;

/// <summary>
/// Counts the publishes that a route refuses before their queue has seen them, such as a body that is too large.
/// </summary>
internal static class EarlyRefusals
{
    /// <summary>It wraps the whole endpoint, because a batch is read before its handler is called.</summary>
    public static void CountAt(EndpointBuilder endpoint)
    {
        var next = endpoint.RequestDelegate!;
        endpoint.RequestDelegate = async context =>
        {
            try
            {
                await next(context);
            }
            catch (MqException refusal) when (HttpMethods.IsPost(context.Request.Method))
            {
                Count(refusal, context);
                throw;
            }
            catch (BadHttpRequestException refusal)
            {
                Count(new MqException(ProblemMiddleware.CodeOf(refusal), refusal.Message), context);
                throw;
            }
        };
    }

    private static void Count(MqException refusal, HttpContext context)
    {
        var queues = context.RequestServices.GetRequiredService<ServedQueues>();
        // A stop refuses a waiting publish by cancelling it, and the queue has counted that.
        if (!queues.Stopping.IsCancellationRequested)
            queues.Find(context.GetRouteValue("queue") as string)?.CountRefusal(refusal);
    }
}
