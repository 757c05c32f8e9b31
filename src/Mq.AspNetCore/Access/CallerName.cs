using System.Security.Claims;
using Microsoft.AspNetCore.Authentication;
using Microsoft.Extensions.DependencyInjection;
using Mq.Formatting;

namespace Mq.AspNetCore.Access;

/// <summary>Names the caller of a route, for the audit log.</summary>
internal static class CallerName
{
    private const string Anonymous = "an anonymous caller";
    private const string Unnamed = "an unnamed user";

    // This leaves room for a claimed name before it.
    private const int MaxUserLength = Limits.KeyLength / 2;

    /// <summary>The application's user, or the name of the host's token. Null if there is none.</summary>
    public static string? Of(HttpContext context) => NameOf(context.User);

    /// <summary>
    /// The authenticated user. Any other name that the caller claims comes out as "alice via svc", so that it cannot
    /// pass for that user's own. It stands alone only where nobody is ever authenticated.
    /// </summary>
    public static string? Of(HttpContext context, string? claimed)
    {
        var isAuthenticated = context.User.Identities.Any(identity => identity.IsAuthenticated);
        var user = NameOf(context.User);
        if (string.IsNullOrEmpty(claimed) || claimed == user)
            return user;
        if (isAuthenticated)
            return $"{claimed} via {user ?? Unnamed}";
        var hasUsers = context.RequestServices.GetService<IAuthenticationService>() is not null;
        return hasUsers ? $"{claimed} via {Anonymous}" : claimed;
    }

    /// <summary>Has the audit log name the caller in whatever that endpoint changes.</summary>
    public static void AttributeChangesAt(EndpointBuilder endpoint)
    {
        var handler = endpoint.RequestDelegate!;
        endpoint.RequestDelegate = async context =>
        {
            using (MqOperator.ActAs(Of(context)))
                await handler(context);
        };
    }

    private static string? NameOf(ClaimsPrincipal user)
    {
        var name = user
            .Identities.Where(identity => identity.IsAuthenticated)
            .SelectMany(NamesOf)
            .FirstOrDefault(candidate => !string.IsNullOrWhiteSpace(candidate));
        return name is null ? null : Phrases.Cut(name, MaxUserLength);
    }

    // A bearer token often has no name, and only a subject.
    private static string?[] NamesOf(ClaimsIdentity identity) =>
        [identity.Name, identity.FindFirst(ClaimTypes.NameIdentifier)?.Value, identity.FindFirst("sub")?.Value];
}
