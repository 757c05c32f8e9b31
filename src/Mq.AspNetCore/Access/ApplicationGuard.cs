using Microsoft.AspNetCore.Authorization;
using Microsoft.AspNetCore.Authorization.Policy;
using Microsoft.Extensions.DependencyInjection;
using Mq.AspNetCore.Requests;
using static Microsoft.AspNetCore.Http.StatusCodes;

namespace Mq.AspNetCore.Access;

/// <summary>
/// Decides who may use Mq's routes in an application: those whom its authorization lets in or, if it has given them
/// none, programs on this machine. Another origin's page is refused either way.
/// </summary>
/// <param name="localCallers">Recognizes the programs on this machine.</param>
/// <param name="hasAnyPolicy">Whether any permission has a policy of its own.</param>
internal sealed class ApplicationGuard(LocalCallers localCallers, bool hasAnyPolicy)
{
    private readonly PermissionSurvey _survey = new();

    /// <summary>Returns the endpoint's handler, with this guard before it.</summary>
    public RequestDelegate Protect(EndpointBuilder endpoint)
    {
        var demands = ApplicationPolicy.TakeFrom(endpoint);
        if (!demands.IsExplicit && !hasAnyPolicy)
            localCallers.WarnOfProxiesOnce();
        var next = endpoint.RequestDelegate!;
        if (endpoint.Metadata.Contains(Permission.Any))
            return context => InvokeWithAnyPermissionAsync(context, next);
        _survey.Add(endpoint, demands);
        return context => InvokeAsync(context, demands, next);
    }

    private async Task InvokeWithAnyPermissionAsync(HttpContext context, RequestDelegate next)
    {
        var passesWithoutAuthorization = RefusalWithoutAuthorization(context) is null;
        var grant = await _survey.GrantOfAsync(context, passesWithoutAuthorization);
        context.Features.Set(grant);
        await InvokeAsync(context, _survey.DemandsFor(grant), next);
    }

    private async Task InvokeAsync(HttpContext context, ApplicationPolicy demands, RequestDelegate next)
    {
        context.Response.Headers[CrossOrigin.ResourcePolicyHeader] = "same-origin";
        var file = context.GetEndpoint()!.Metadata.GetMetadata<DashboardFile>();
        var refusal = demands.IsExplicit ? null : RefusalWithoutAuthorization(context);

        // Any page may link to the dashboard, and a login provider's page does.
        var isApi = file is null;
        if (isApi)
            refusal ??= RefusalOfForeignPage(context.Request, mayBeProxied: demands.IsExplicit);
        if (refusal is not null)
        {
            await ProblemMiddleware.WriteAsync(context.Response, Status403Forbidden, refusal, MqError.Denied);
            return;
        }

        // A browser sends no bearer token for the scripts of the form that asks for one.
        var isAsset = file is { IsPage: false };
        var policy = isAsset ? null : await demands.ResolveAsync(context.RequestServices);
        if (policy is null)
            await next(context);
        else
            await AuthorizeAsync(context, policy, next);
    }

    private string? RefusalWithoutAuthorization(HttpContext context)
    {
        if (hasAnyPolicy)
        {
            var permission = context.GetEndpoint()!.Metadata.GetRequiredMetadata<Permission>();
            return $"The application lets nobody {permission.Name}: its call of MapMq sets no {permission.OptionName}.";
        }
        if (localCallers.WhyNotLocal(context) is { } cause)
        {
            return $"With no authorization, Mq serves only callers on its own machine, and this request {cause}. "
                + "To serve others, the application must call RequireAuthorization on MapMq.";
        }
        return null;
    }

    private static string? RefusalOfForeignPage(HttpRequest request, bool mayBeProxied)
    {
        var isForeign = mayBeProxied ? CrossOrigin.IsForeignBehindProxy(request) : CrossOrigin.IsForeign(request);
        if (!isForeign)
            return null;
        var page = CrossOrigin.OriginOfPage(request) ?? "not named";
        return $"Mq takes no request from another origin's page. The page is {page}, and the Host is {request.Host}. "
            + "If this is its own dashboard, serve it over HTTPS, or have the proxy keep the Host header.";
    }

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
