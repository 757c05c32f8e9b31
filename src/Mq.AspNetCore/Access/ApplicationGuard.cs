using Microsoft.AspNetCore.Authorization;
using Microsoft.AspNetCore.Authorization.Policy;
using Microsoft.Extensions.DependencyInjection;
using Mq.AspNetCore.Requests;

namespace Mq.AspNetCore.Access;

/// <summary>
/// Decides who may use Mq's routes in an application: those whom its authorization lets in or, if it has given them
/// none, programs on this machine. Another origin's page is refused either way.
/// </summary>
/// <param name="localCallers">Recognizes the programs on this machine.</param>
/// <param name="hasAnyPolicy">Whether any permission has a policy of its own.</param>
internal sealed class ApplicationGuard(LocalCallers localCallers, bool hasAnyPolicy)
{
    private const string ForeignPage =
        "Mq takes no request from another origin's page. "
        + "If this is its own dashboard, serve it over HTTPS, or have the proxy keep the Host header.";

    /// <summary>Returns the endpoint's handler, with this guard before it.</summary>
    public RequestDelegate Protect(EndpointBuilder endpoint)
    {
        endpoint.Metadata.Add(ApplicationPolicy.LeftToGuard);
        var next = endpoint.RequestDelegate!;
        return context => InvokeAsync(context, next);
    }

    private async Task InvokeAsync(HttpContext context, RequestDelegate next)
    {
        var endpoint = context.GetEndpoint()!;
        var file = endpoint.Metadata.GetMetadata<DashboardFile>();
        var hasAuthorization = ApplicationPolicy.IsExplicit(endpoint);
        var refusal = hasAuthorization ? null : RefusalWithoutAuthorization(context, endpoint);

        // Any page may link to the dashboard, and a login provider's page does.
        if (refusal is null && file is null && IsForeign(context.Request, hasAuthorization))
            refusal = ForeignPage;
        if (refusal is not null)
        {
            await ProblemMiddleware.WriteAsync(
                context.Response,
                StatusCodes.Status403Forbidden,
                refusal,
                MqError.Denied
            );
            return;
        }

        // A browser sends no bearer token for the scripts of the form that asks for one.
        if (file is { IsPage: false })
        {
            await next(context);
            return;
        }

        var policy = hasAuthorization
            ? await ApplicationPolicy.CombineAsync(context, endpoint)
            : await ApplicationPolicy.FallbackAsync(context, endpoint);
        await (policy is null ? next(context) : AuthorizeAsync(context, policy, next));
    }

    private string? RefusalWithoutAuthorization(HttpContext context, Endpoint endpoint)
    {
        if (hasAnyPolicy)
        {
            var permission = endpoint.Metadata.GetRequiredMetadata<Permission>();
            return $"The application lets nobody {permission.Name}: its call of MapMq sets no {permission.OptionName}.";
        }
        if (localCallers.WhyNotLocal(context) is { } cause)
        {
            return $"With no authorization, Mq serves only callers on its own machine, and this request {cause}. "
                + "To serve others, the application must call RequireAuthorization on MapMq.";
        }
        return null;
    }

    private static bool IsForeign(HttpRequest request, bool mayBeProxied) =>
        mayBeProxied ? CrossOrigin.IsForeignBehindProxy(request) : CrossOrigin.IsForeign(request);

    /// <summary>Takes the same steps as the authorization middleware, with the application's own services.</summary>
    private static async Task AuthorizeAsync(HttpContext context, AuthorizationPolicy policy, RequestDelegate next)
    {
        var evaluator = context.RequestServices.GetRequiredService<IPolicyEvaluator>();
        var authentication = await evaluator.AuthenticateAsync(policy, context);
        var result = await evaluator.AuthorizeAsync(policy, authentication, context, resource: context);
        if (!result.Succeeded)
        {
            await AuthorizationRefusal.WriteAsync(context, policy, result, next);
            return;
        }
        var handler = context.RequestServices.GetRequiredService<IAuthorizationMiddlewareResultHandler>();
        await handler.HandleAsync(next, context, policy, result);
    }
}
