using System.Collections.Concurrent;
using Microsoft.AspNetCore.Authorization;
using Microsoft.AspNetCore.Authorization.Policy;
using Microsoft.Extensions.DependencyInjection;

namespace Mq.AspNetCore.Access;

/// <summary>
/// Finds out which permissions an application gives a caller. For each, it tries the demands of one of its routes.
/// </summary>
internal sealed class PermissionSurvey
{
    private readonly ConcurrentDictionary<Permission, SampleRoute> _samples = new();

    /// <summary>Takes note of an endpoint. The first API route of each permission stands for the others.</summary>
    public void Add(EndpointBuilder endpoint, ApplicationPolicy demands)
    {
        var metadata = endpoint.Metadata;
        var methods = metadata.OfType<IHttpMethodMetadata>().FirstOrDefault()?.HttpMethods;
        if (methods is [var method, ..] && !metadata.OfType<DashboardFile>().Any())
            _samples.TryAdd(metadata.OfType<Permission>().Single(), new SampleRoute(method, demands));
    }

    /// <param name="context">The caller's request.</param>
    /// <param name="passesWithoutAuthorization">Whether it may use routes that ask for no authorization.</param>
    public async Task<Grant> GrantOfAsync(HttpContext context, bool passesWithoutAuthorization)
    {
        var permissions = new List<Permission>();
        foreach (var permission in Permission.All)
        {
            var route = _samples[permission];
            if (!route.Demands.IsExplicit && !passesWithoutAuthorization)
                continue;
            var policy = await route.Demands.ResolveAsync(context.RequestServices);
            if (policy is null || await MeetsAsync(context, policy, route.Method))
                permissions.Add(permission);
        }
        return new Grant(permissions);
    }

    /// <summary>
    /// The demands that let a caller with this grant in. If it allows nothing, they are those that say best how to get
    /// in, such as by signing in.
    /// </summary>
    public ApplicationPolicy DemandsFor(Grant grant)
    {
        if (grant.Permissions is [var first, ..])
            return _samples[first].Demands;
        var all = Permission.All.Select(permission => _samples[permission].Demands).ToList();
        return all.Find(demands => demands.IsExplicit) ?? all[0];
    }

    private static async Task<bool> MeetsAsync(HttpContext context, AuthorizationPolicy policy, string method)
    {
        var evaluator = context.RequestServices.GetRequiredService<IPolicyEvaluator>();
        // A policy that names schemes replaces the user, and the next policy must not see that one.
        var realUser = context.User;
        var realMethod = context.Request.Method;
        try
        {
            var authentication = await evaluator.AuthenticateAsync(policy, context);
            // One policy for all routes may tell readers from operators by the method.
            context.Request.Method = method;
            var result = await evaluator.AuthorizeAsync(policy, authentication, context, resource: context);
            return result.Succeeded;
        }
        finally
        {
            context.User = realUser;
            context.Request.Method = realMethod;
        }
    }

    private sealed record SampleRoute(string Method, ApplicationPolicy Demands);
}
