using Microsoft.AspNetCore.Authorization;
using Microsoft.Extensions.DependencyInjection;

namespace Mq.AspNetCore.Access;

/// <summary>What the application demands of one endpoint's callers.</summary>
internal sealed class ApplicationPolicy
{
    // AllowAnonymous would pass the authorization middleware too, but it would also open the application's own checks.
    private static readonly AuthorizationPolicy LeftToGuard = new AuthorizationPolicyBuilder()
        .RequireAssertion(_ => true)
        .Build();

    private readonly List<object> _demands;
    private readonly bool _allowsAnonymous;

    private ApplicationPolicy(List<object> demands, bool allowsAnonymous)
    {
        _demands = demands;
        _allowsAnonymous = allowsAnonymous;
    }

    /// <summary>Whether the application asks for authorization on this endpoint, or on a group around it.</summary>
    public bool IsExplicit => _demands.Count > 0;

    /// <summary>
    /// Takes the demands out of the endpoint's metadata, so that <see cref="ApplicationGuard"/> decides. The
    /// authorization middleware would redirect a worker to a login page, and hide the page that asks for a token.
    /// </summary>
    public static ApplicationPolicy TakeFrom(EndpointBuilder endpoint)
    {
        var metadata = endpoint.Metadata;
        var demands = metadata.Where(IsDemand).ToList();
        foreach (var demand in demands)
            metadata.Remove(demand);
        metadata.Add(LeftToGuard);
        return new ApplicationPolicy(demands, allowsAnonymous: metadata.OfType<IAllowAnonymous>().Any());
    }

    /// <summary>
    /// All the explicit demands as one policy, which <c>AllowAnonymous</c> does not lift. With none, it is the
    /// application's fallback policy, or null.
    /// </summary>
    public async Task<AuthorizationPolicy?> ResolveAsync(IServiceProvider services)
    {
        if (IsExplicit)
            return await CombineAsync(services.GetRequiredService<IAuthorizationPolicyProvider>());

        var provider = services.GetService<IAuthorizationPolicyProvider>();
        if (provider is null || _allowsAnonymous)
            return null;
        return await provider.GetFallbackPolicyAsync();
    }

    private static bool IsDemand(object metadata) =>
        metadata is IAuthorizeData or AuthorizationPolicy or IAuthorizationRequirementData;

    private async Task<AuthorizationPolicy> CombineAsync(IAuthorizationPolicyProvider provider)
    {
        var policies = _demands.OfType<AuthorizationPolicy>().ToList();
        var requirements = _demands
            .OfType<IAuthorizationRequirementData>()
            .SelectMany(data => data.GetRequirements())
            .ToList();
        if (requirements.Count > 0)
            policies.Add(new AuthorizationPolicy(requirements, authenticationSchemes: []));

        return await AuthorizationPolicy.CombineAsync(provider, _demands.OfType<IAuthorizeData>(), policies)
            ?? throw new InvalidOperationException("The authorization of Mq's routes has no requirement.");
    }
}
