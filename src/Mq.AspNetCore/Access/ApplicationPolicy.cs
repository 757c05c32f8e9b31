using Microsoft.AspNetCore.Authorization;
using Microsoft.Extensions.DependencyInjection;

namespace Mq.AspNetCore.Access;

/// <summary>Reads from an endpoint's metadata what the application demands of its callers.</summary>
internal static class ApplicationPolicy
{
    /// <summary>
    /// Makes the authorization middleware pass a request on, for <see cref="ApplicationGuard"/> to decide. The
    /// middleware would redirect a worker to a login page, and hide the page that asks for a token.
    /// </summary>
    public static IAllowAnonymous LeftToGuard { get; } = new AllowAnonymousAttribute();

    /// <summary>Whether the application asks for authorization on this endpoint, or on a group around it.</summary>
    public static bool IsExplicit(Endpoint endpoint) =>
        endpoint.Metadata.GetMetadata<IAuthorizeData>() is not null
        || endpoint.Metadata.GetMetadata<AuthorizationPolicy>() is not null
        || endpoint.Metadata.GetMetadata<IAuthorizationRequirementData>() is not null;

    /// <summary>All the explicit demands as one policy. <c>AllowAnonymous</c> lifts none of them.</summary>
    public static async Task<AuthorizationPolicy> CombineAsync(HttpContext context, Endpoint endpoint)
    {
        var metadata = endpoint.Metadata;
        var policies = metadata.GetOrderedMetadata<AuthorizationPolicy>().ToList();
        var requirements = metadata
            .GetOrderedMetadata<IAuthorizationRequirementData>()
            .SelectMany(data => data.GetRequirements())
            .ToList();
        if (requirements.Count > 0)
            policies.Add(new AuthorizationPolicy(requirements, authenticationSchemes: []));

        var provider = context.RequestServices.GetRequiredService<IAuthorizationPolicyProvider>();
        var named = metadata.GetOrderedMetadata<IAuthorizeData>();
        return await AuthorizationPolicy.CombineAsync(provider, named, policies)
            ?? throw new InvalidOperationException($"The authorization of '{endpoint}' has no requirement.");
    }

    /// <summary>The application's fallback policy, unless it has none or has called <c>AllowAnonymous</c>.</summary>
    public static async Task<AuthorizationPolicy?> FallbackAsync(HttpContext context, Endpoint endpoint)
    {
        var provider = context.RequestServices.GetService<IAuthorizationPolicyProvider>();
        if (provider is null)
            return null;
        var allowsAnonymous = endpoint.Metadata.GetOrderedMetadata<IAllowAnonymous>().Any(mark => mark != LeftToGuard);
        return allowsAnonymous ? null : await provider.GetFallbackPolicyAsync();
    }
}
